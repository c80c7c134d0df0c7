title: Maples in Lansing Woods
credit: Gerrard (1969), from the R package spatstat.data
events: ../../data/maples.csv
columns: [x, y]
window: [[0, 1], [0, 1]]
labels: [x (1 = 924 ft), y (1 = 924 ft)]
unit: trees per unit area
bart: {prior: paper, moves: paper, chains: 3}
fits:
  - {trees: [5, 3, 4, 7, 8, 9, 10], iterations: 200000, extras: [thinning]}
  - {trees: 12, iterations: 100000, extras: [thinning]}
  # The supplement runs longer than the main text.
  - {trees: [5, 10], iterations: 300000, extras: [diagnostics]}
baselines:
  - {method: kernel, search: spatstat}
quadrats: [225, 400]
thinning: {splits: 7, iterations: 20000}
