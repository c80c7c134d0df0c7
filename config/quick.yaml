# The same rules with short chains, to try the workflow. Its numbers reproduce nothing.
results: results/quick
test_points: 1000
shorten: 200
