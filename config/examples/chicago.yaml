title: Street crimes near the University of Chicago
credit: Ang, Baddeley and Nair (2012), from the R package spatstat.data
events: ../../data/chicago.csv
window: ../../data/chicago_lines.gpkg
junctions: true
