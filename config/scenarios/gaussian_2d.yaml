title: A Gaussian intensity in two dimensions
description: Here, and nowhere else, the paper fixes the leaf prior's beta at 1.
window: [[0, 1], [0, 1]]
intensity: 1000 * exp(x1^2 + x2^2)
bart: {prior: paper, moves: paper, chains: 3, beta: 1}
fits:
  - {trees: [10, 8], iterations: 200000, extras: [diagnostics]}
  - {trees: 15, iterations: 100000, extras: []}
  - {trees: [8, 10], iterations: [10000, 50000], extras: []}
baselines:
  - {method: kernel, bandwidth: [0.03, 0.04, lcv, 0.095], search: spatstat}
  - {method: lgcp, bins: [10, 20]}
