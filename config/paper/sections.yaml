# The order in which the paper shows its tables, figures and diagnostics sheets.

- part: Simulated patterns
  sections:
    - {scenario: step_1d, shows: [table 1, table 2, figure 1, table 3, table 4, table 5, table 6]}
    - {scenario: step_2d, shows: [figure 2, figure 3, table 7, table 8, table 9]}
    - {scenario: gaussian_3d, shows: [table 10, table 11, figure 4, figure 5]}
    - scenario: sparse_5d
      shows: [table 12, table 13, table 14, figure 6, table 15, table 16, table 17, table 18]

- part: Real patterns
  sections:
    - {scenario: earthquakes, shows: [figure 7, figure 8, table 19, table 20]}
    - {scenario: maples, shows: [figure 9, figure 10, table 21, table 22, table 23]}

- part: "Supplement: the length of the chains"
  sections:
    - {scenario: step_1d, shows: [table 24, figure 11]}
    - {scenario: cosine_1d, shows: [table 25, figure 12]}
    - {scenario: step_2d, shows: [table 26, figure 13]}
    - {scenario: gaussian_2d, shows: [table 27, figure 14]}

- part: "Supplement: more real patterns"
  sections:
    - {scenario: coal, shows: [figure 15]}
    - {scenario: redwood, shows: [figure 16, figure 17]}

- part: "Supplement: more simulated patterns"
  sections:
    - {scenario: cosine_1d, shows: [figure 18, table 28, table 29]}
    - {scenario: gaussian_2d, shows: [figure 19, figure 20, table 30, table 31, table 32]}
    - {scenario: gaussian_5d, shows: [table 33, table 34]}

- part: "Supplement: diagnostics"
  sections:
    - {scenario: step_1d, shows: [sheets]}
    - {scenario: cosine_1d, shows: [sheets]}
    - {scenario: gaussian_2d, shows: [sheets]}
    - {scenario: step_2d, shows: [sheets]}
    - {scenario: coal, shows: [sheets]}
    - {scenario: earthquakes, shows: [sheets]}
    - {scenario: maples, shows: [sheets]}
    - {scenario: redwood, shows: [sheets]}
