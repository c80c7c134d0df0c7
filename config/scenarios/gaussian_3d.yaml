title: A Gaussian intensity in three dimensions
window: [[0, 1], [0, 1], [0, 1]]
intensity: 500 * exp(x1^2 + x2^2 + x3^2)
bart: {prior: paper, moves: paper, chains: 3}
fits:
  - {trees: [4, 5, 6, 8, 10], iterations: 100000, extras: [lpo]}
  - {trees: 12, iterations: 30000, extras: [lpo]}
baselines:
  - {method: kernel, bandwidth: [0.053, lcv, 0.08, 0.085, 0.1, 0.3], edge: [none, uniform]}
