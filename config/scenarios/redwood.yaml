title: California redwoods
credit: Strauss (1975), digitised by Sandra Pereira, from the R package spatstat.data
events: ../../data/redwoodfull.csv
columns: [x, y]
window: [[0, 1], [0, 1]]
unit: trees per unit area
bart: {prior: paper, moves: paper, chains: 3}
fits:
  - {trees: [10, 5], iterations: 300000, extras: [diagnostics, thinning]}
  - {trees: 3, iterations: 100000, extras: [thinning]}
baselines:
  - {method: kernel, search: spatstat}
  - {method: adaptive, search: spatstat}
quadrats: [225, 400]
thinning: {splits: 7, iterations: 20000}
