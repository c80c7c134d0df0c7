# The keys of config/study/study.yaml. docs/study.md says what each one does.
type: object
additionalProperties: false
required: [patterns, splits, patterns_a_job, paper, lgcp, scenarios]
properties:
  patterns: &several {type: integer, minimum: 2, maximum: 10000}
  splits: *several
  patterns_a_job: &count {type: integer, minimum: 1}
  most_patterns: &most
    type: object
    additionalProperties: false
    properties:
      default: *count
      paper: *count
      trees: &any {type: integer, minimum: 0}
      field: *any
      axes: *any
  paper:
    type: object
    additionalProperties: false
    required: [most_iterations, trees_elsewhere]
    properties: {most_iterations: *count, trees_elsewhere: *count}
  lgcp:
    type: object
    additionalProperties: false
    required: [warmup, draws]
    properties: {warmup: *count, draws: {type: integer, minimum: 4}}
  scenarios:
    type: array
    minItems: 1
    items:
      type: object
      additionalProperties: false
      required: [file, kind]
      properties:
        file: {type: string, minLength: 1}
        kind: {enum: [steps, smooth, unkind, mixed, observed]}
        most_patterns: *most
        lgcp:
          type: object
          additionalProperties: false
          required: [grid, patterns]
          properties: {grid: {type: integer, minimum: 2, maximum: 64}, patterns: *several}
