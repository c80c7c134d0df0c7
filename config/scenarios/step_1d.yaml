title: Steps in one dimension
description: >-
  The paper shows its intensity only as a picture. This stand-in was chosen to give about the same
  number of events and size of errors, so agreement with the paper is no evidence of reproduction.
stand_in: true
window: [[0, 1]]
steps:
  breaks: {x1: [0.125, 0.25, 0.375, 0.5, 0.645, 0.76, 0.88]}
  levels: [1000, 5000, 500, 8500, 3000, 6500, 900, 3500]
bart: {prior: paper, moves: paper, chains: 3}
fits:
  - {trees: [5, 7], iterations: 200000, extras: [diagnostics, lpo, thinning]}
  - {trees: [3, 4, 8, 9, 10], iterations: 200000, extras: [lpo, thinning]}
  - {trees: 2, iterations: 200000, extras: [thinning]}
  - {trees: 12, iterations: 100000, extras: [thinning]}
  - {trees: 15, iterations: 50000, extras: [thinning]}
  - {trees: 20, iterations: 30000, extras: [lpo, thinning]}
  - {trees: [5, 7], iterations: [10000, 50000], extras: []}
baselines:
  - {method: haar_fisz, bins: 256}
  - kernel
thinning: {splits: 7, quadrats: [1, 10, 25, 50, 75, 100]}
