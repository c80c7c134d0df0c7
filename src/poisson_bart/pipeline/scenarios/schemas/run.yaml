# The keys of config/config.yaml. config/README.md says what each one does.
type: object
additionalProperties: false
properties:
  results: &path {type: string, minLength: 1}
  seed: {type: integer, minimum: 0}
  scenarios: &paths {type: [string, array], minLength: 1, items: *path}
  extra_scenarios: *paths
  study: *path
  earthquakes: *path
  usgs_service: {type: string, pattern: "^https?://", title: an http or https address}
  test_points: {type: integer, minimum: 10, maximum: 1000000}
  shorten: {type: integer, minimum: 1}
