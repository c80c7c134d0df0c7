# The full run. README.md in this folder explains each key.
results: results/paper
seed: 1
scenarios: [config/scenarios]
extra_scenarios: []
study: config/study/study.yaml
earthquakes: results/downloads/earthquakes.csv
usgs_service: https://earthquake.usgs.gov/fdsnws/event/1/query
test_points: 10000
shorten: 1
