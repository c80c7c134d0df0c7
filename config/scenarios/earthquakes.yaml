title: Earthquakes of March 2020
description: >-
  Earthquakes of magnitude 3 or more, worldwide. The paper gives neither its query nor its events;
  the magnitude and the hours here were chosen to come near its count. The window runs 0.01 year
  past the first and the last event, as in the paper, so its ends are empty only because the
  catalogue stops.
credit: U.S. Geological Survey, Earthquake Hazards Program
usgs: {starttime: "2020-03-02T09:00:00", endtime: "2020-04-01T09:00:00", minmagnitude: 3}
columns: [time]
margin: 3.66  # days
labels: [Date (UTC)]
bart: {prior: paper, moves: paper, chains: 3}
fits:
  - {trees: [5, 3, 4, 6, 8, 9], iterations: 100000, extras: [lpo, thinning]}
  - {trees: 10, iterations: 100000, extras: [diagnostics, lpo, thinning]}
baselines:
  - {method: haar_fisz, bins: [128, 64]}
  - kernel
quadrats: 10  # the paper does not say how many
thinning: {splits: 7, iterations: 20000}
