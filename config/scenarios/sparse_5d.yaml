title: A sparse intensity in five dimensions
description: A product of one step in each of x1, x2 and x3; x4 and x5 are noise.
window: [[0, 1], [0, 1], [0, 1], [0, 1], [0, 1]]
steps:
  - {breaks: {x1: [0.2]}, levels: [2, 10]}
  - {breaks: {x2: [0.5]}, levels: [3, 15]}
  - {breaks: {x3: [0.8]}, levels: [3, 30]}
bart: {prior: paper, moves: paper, chains: 3}
fits:
  - {trees: [4, 5, 6, 8], iterations: 100000, extras: [lpo, thinning]}
  - {trees: 10, iterations: 50000, extras: [lpo, thinning]}
  - {trees: 12, iterations: 30000, extras: [lpo]}
  - {trees: 15, iterations: 10000, extras: [lpo, thinning]}
baselines:
  - {method: kernel, edge: [none, uniform]}
  - linear
thinning: {splits: 7, quadrats: [1, 32, 243]}
