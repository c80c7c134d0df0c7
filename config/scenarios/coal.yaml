title: Coal-mine explosions, 1851 to 1962
credit: Jarrett (1979), from the R package boot
events: ../../data/coal.csv
columns: [date]
window: [[1851, 1963]]
labels: [Year]
unit: explosions per year
bart: {prior: paper, moves: paper, chains: 3}
fits:
  - {trees: [8, 10], iterations: 200000, extras: [diagnostics, thinning]}
baselines:
  - {method: haar_fisz, bins: 128}
  - kernel
quadrats: 10
thinning: {splits: 7, iterations: 20000}
