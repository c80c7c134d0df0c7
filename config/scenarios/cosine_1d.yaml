title: A damped cosine in one dimension
window: [[0, 10]]
intensity: 20 * exp(-x1 / 5) * (5 + 4 * cos(x1))
bart: {prior: paper, moves: paper, chains: 3}
fits:
  - {trees: [10, 5], iterations: 100000, extras: [diagnostics]}
  - {trees: [5, 10], iterations: [10000, 50000], extras: []}
  # Table 25 says 7 trees for the numbers that table 28 gives for 10, so both are run.
  - {trees: 7, iterations: [10000, 50000, 100000], extras: []}
baselines:
  - {method: haar_fisz, bins: 256}
  - kernel
