title: Steps in two dimensions
description: >-
  The paper shows its intensity only as a picture. This stand-in was chosen to give about the same
  number of events and size of errors, so agreement with the paper is no evidence of reproduction.
stand_in: true
window: [[0, 1], [0, 1]]
steps:
  breaks: {x1: [0.3, 0.7], x2: [0.4, 0.8]}
  levels: [[1500, 5500, 2500], [4500, 10500, 8000], [2000, 9000, 3500]]
bart: {prior: paper, moves: paper, chains: 3}
fits:
  - {trees: 4, iterations: 100000, extras: [diagnostics, lpo]}
  - {trees: [3, 5, 6], iterations: 100000, extras: [lpo]}
  - {trees: 4, iterations: [10000, 50000], extras: []}
baselines:
  # The paper's table has 0.038, and its figure 0.039.
  - {method: kernel, bandwidth: [0.027, 0.038, 0.039, lcv, 0.067], search: spatstat}
  - {method: lgcp, bins: [10, 20]}
