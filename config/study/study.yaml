# The replicated study. docs/study.md explains each key.
patterns: 20
splits: 7
# The slower methods get fewer. Raise these for smaller standard errors.
most_patterns: {default: 10, trees: 3, field: 2, axes: 10}
patterns_a_job: 10
paper: {most_iterations: 100000, trees_elsewhere: 10}
lgcp: {warmup: 200, draws: 250}
scenarios:
  - {file: ../scenarios/step_1d.yaml, kind: steps, most_patterns: {trees: 10}}
  - {file: ../scenarios/cosine_1d.yaml, kind: smooth, most_patterns: {default: 20, trees: 10}}
  # These steps lie on the lines of a 10 x 10 grid, which is therefore the LGCP's best.
  - {file: ../scenarios/step_2d.yaml, kind: steps, lgcp: {grid: 10, patterns: 3}, most_patterns: {axes: 3}}
  - {file: ../scenarios/gaussian_2d.yaml, kind: smooth, lgcp: {grid: 20, patterns: 3}, most_patterns: {trees: 5}}
  - {file: ../scenarios/gaussian_3d.yaml, kind: smooth}
  - {file: ../scenarios/gaussian_5d.yaml, kind: smooth, most_patterns: {trees: 10}}
  - {file: ../scenarios/sparse_5d.yaml, kind: steps, most_patterns: {default: 20, trees: 10}}
  - {file: scenarios/slanted_edge.yaml, kind: unkind, lgcp: {grid: 20, patterns: 2}, most_patterns: {paper: 2}}
  - {file: scenarios/curved_ridges.yaml, kind: unkind, lgcp: {grid: 20, patterns: 2}, most_patterns: {paper: 2}}
  - {file: scenarios/narrow_peaks.yaml, kind: unkind, lgcp: {grid: 20, patterns: 2}, most_patterns: {paper: 2}}
  - {file: scenarios/disc.yaml, kind: unkind, most_patterns: {paper: 2}}
  - {file: scenarios/friedman_6d.yaml, kind: unkind, most_patterns: {paper: 2, axes: 3}}
  - {file: scenarios/hills_and_step.yaml, kind: mixed, most_patterns: {paper: 2}}
  - {file: ../scenarios/earthquakes.yaml, kind: observed}
  - {file: ../scenarios/coal.yaml, kind: observed}
  - {file: ../scenarios/maples.yaml, kind: observed, lgcp: {grid: 20, patterns: 2}}
  - {file: ../scenarios/redwood.yaml, kind: observed, lgcp: {grid: 20, patterns: 2}}
  - {file: ../examples/urkiola.yaml, kind: observed, most_patterns: {trees: 2, paper: 2}}
  - {file: scenarios/gorillas.yaml, kind: observed, most_patterns: {trees: 2, paper: 2}}
  - {file: scenarios/bei.yaml, kind: observed, most_patterns: {trees: 2, paper: 2}}
