title: Beilschmiedia trees on Barro Colorado Island
credit: Hubbell and Foster (1983) and Condit et al. (1996), from the R package spatstat.data
events: ../../../data/bei.csv
columns: [x, y]
window: [[0, 1000], [0, 500]]
