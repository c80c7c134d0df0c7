title: Street crimes near the University of Chicago, in two weeks of 2002
credit: Ang, Baddeley and Nair (2012), from the R package spatstat.data
events: ../../data/chicago.csv
window: ../../data/chicago_lines.gpkg
junctions: true
