title: A Gaussian intensity in five dimensions
window: [[0, 1], [0, 1], [0, 1], [0, 1], [0, 1]]
intensity: 50 * exp(x1^2 + x2^2 + x3^2 + x4^2 + x5^2)
bart: {prior: paper, moves: paper, chains: 3}
fits:
  - {trees: [8, 10], iterations: 100000, extras: []}
baselines:
  - {method: kernel, bandwidth: [0.03, 0.06, 0.08, 0.1, lcv, 0.3, 0.5], edge: [none, uniform]}
