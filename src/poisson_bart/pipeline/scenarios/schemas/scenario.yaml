# The keys of a scenario file. config/README.md says what each one does.
# options.py adds the declared options of `fit`, but for the forms that YAML gives a few of them.
$defs:
  text: &text {type: string, minLength: 1}
  flag: &flag {type: boolean}
  count: &count {type: integer, minimum: 1}
  counts: &counts {type: [integer, array], minimum: 1, minItems: 1, uniqueItems: true, items: *count}
  positive: &positive {type: number, exclusiveMinimum: 0}
  edge: &edge {enum: [uniform, diggle, none]}
  method: &method {enum: [haar_fisz, kernel, adaptive, lgcp, linear]}
  steps: &steps
    breaks:
      type: object
      propertyNames: {pattern: "^x[1-9][0-9]*$", title: "keyed by x1, x2 and so on"}
      additionalProperties: {type: array, items: {type: number}}
    levels: {type: array}

type: object
additionalProperties: false
properties:
  name:
    type: string
    maxLength: 60
    pattern: "^[A-Za-z0-9][A-Za-z0-9_-]*\\Z"
    title: made of letters, digits, _ and -
  title: *text
  description: *text
  credit: *text
  stand_in: *flag
  labels: {type: array, items: *text}
  unit: *text

  window: {type: [array, string], minItems: 1}

  intensity: {type: [string, number]}
  steps:
    type: [object, array]
    additionalProperties: false
    required: [breaks, levels]
    properties: *steps
    minItems: 1
    items: {type: object, additionalProperties: false, required: [breaks, levels], properties: *steps}
  bound: *positive

  events: *text
  usgs:
    type: object
    additionalProperties: false
    required: [starttime, endtime, minmagnitude]
    properties:
      starttime: *text
      endtime: *text
      minmagnitude: {type: number}
  columns: {type: [array, string], minItems: 1, uniqueItems: true, items: *text}
  margin: *positive
  exposure: {type: [string, object], minLength: 1, additionalProperties: false, properties: {total: *text}}
  background: {type: [string, integer, boolean], minLength: 1, minimum: 1}
  outputs:
    type: object
    additionalProperties: false
    properties:
      covariates: {type: [string, array, object]}

  bart: {type: object, additionalProperties: false, properties: {}}
  fits:
    type: array
    minItems: 1
    items:
      type: object
      additionalProperties: false
      properties:
        trees: {type: [integer, array], minItems: 1, uniqueItems: true, items: {type: integer}}
        iterations: *counts
        extras: {type: array, uniqueItems: true, items: {enum: [diagnostics, lpo, thinning]}}

  baselines:
    type: array
    items:
      if: {type: string}
      then: *method
      else:
        type: object
        additionalProperties: false
        required: [method]
        properties:
          method: *method
          bandwidth:
            type: [number, string, array]
            exclusiveMinimum: 0
            pattern: "^lcv$"
            title: a number or lcv
            minItems: 1
            items: {type: [number, string], exclusiveMinimum: 0, pattern: "^lcv$", title: a number or lcv}
          search: {enum: [refined, spatstat, axes]}
          edge: {if: {type: array}, then: {minItems: 1, items: *edge}, else: *edge}
          bins: *counts

  quadrats: *counts
  lpo_parts: {type: integer, minimum: 2, maximum: 1000}
  thinning:
    type: object
    additionalProperties: false
    properties:
      splits: {type: integer, minimum: 1, maximum: 1000}
      keep: {type: number, exclusiveMinimum: 0, exclusiveMaximum: 1}
      quadrats: *counts
      iterations: *count
