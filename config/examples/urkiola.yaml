title: Birches and oaks in Urkiola Natural Park
credit: Laskurain (2008), from the R package spatstat.data
events: ../../data/urkiola.csv
columns: [x, y]
window: ../../data/urkiola_window.csv
labels: [x (m), y (m)]
unit: trees per square metre
