# The replicated study. docs/study.md explains each key.
patterns: 20
splits: 7
# The slower methods get fewer. Raise these for smaller standard errors.
most_patterns: {default: 2, field: 0, axes: 10}
patterns_a_job: 10
paper: {most_iterations: 100000, trees_elsewhere: 10}
lgcp: {warmup: 200, draws: 250}
scenarios:
  - {file: ../scenarios/step_1d.yaml, kind: steps, most_patterns: {field: 1}}
  - {file: ../scenarios/cosine_1d.yaml, kind: smooth, most_patterns: {field: 1}}
  # These steps lie on the lines of a 10 x 10 grid, which is therefore the LGCP's best.
  - {file: ../scenarios/step_2d.yaml, kind: steps, lgcp: {grid: 10, patterns: 5}, most_patterns: {default: 1}}
  - {file: ../scenarios/gaussian_2d.yaml, kind: smooth, lgcp: {grid: 20, patterns: 4}}
  - {file: ../scenarios/gaussian_3d.yaml, kind: smooth, most_patterns: {default: 1}}
  - {file: ../scenarios/gaussian_5d.yaml, kind: smooth, most_patterns: {default: 1}}
  - {file: ../scenarios/sparse_5d.yaml, kind: steps, most_patterns: {default: 1}}
  - {file: scenarios/slanted_edge.yaml, kind: unkind, lgcp: {grid: 20, patterns: 3}, most_patterns: {default: 1}}
  - {file: scenarios/curved_ridges.yaml, kind: unkind, lgcp: {grid: 20, patterns: 3}, most_patterns: {default: 1}}
  - {file: scenarios/narrow_peaks.yaml, kind: unkind, lgcp: {grid: 20, patterns: 3}, most_patterns: {default: 1}}
  - {file: scenarios/hills_and_step.yaml, kind: mixed, most_patterns: {default: 1, trees: 2, paper: 2}}
  - {file: ../scenarios/earthquakes.yaml, kind: observed, most_patterns: {default: 1}}
  - {file: ../scenarios/coal.yaml, kind: observed, most_patterns: {default: 1}}
  - {file: ../scenarios/maples.yaml, kind: observed, lgcp: {grid: 20, patterns: 2}, most_patterns: {default: 1}}
  - {file: ../scenarios/redwood.yaml, kind: observed, lgcp: {grid: 20, patterns: 2}, most_patterns: {default: 1}}
  - {file: ../examples/urkiola.yaml, kind: observed, most_patterns: {default: 1, trees: 2, paper: 2}}
  - {file: scenarios/gorillas.yaml, kind: observed, most_patterns: {default: 1, trees: 2, paper: 2}}
  - {file: scenarios/bei.yaml, kind: observed, most_patterns: {default: 1, trees: 2, paper: 2}}
