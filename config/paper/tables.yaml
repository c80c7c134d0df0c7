# The layout of the paper's 34 tables, under the paper's numbers.
#
# Rows:    `fits` maps iterations to numbers of trees. `baselines` gives every combination of its
#          lists; the first `edge` is the paper's, and a second one stands beside it.
# Columns: each group gives its `metrics` under each of its `settings`, as in a scenario's numbers.csv.
#          A group's `heading` replaces the usual upper heading of its metrics.
# `remark` goes under the table and into the `note` column of comparison.csv.
# `published_setting` is a setting that published.csv gives for the whole table.

- number: 1
  scenario: step_1d
  caption: Ranked probability score of held-out counts, averaged over 7 p-thinning splits.
  fits: &step_1d_thinned {200000: [2, 3, 4, 5, 7, 8, 9, 10], 100000: [12], 50000: [15], 30000: [20]}
  columns:
    - metrics: [rps]
      settings: &intervals [quadrats=1, quadrats=10, quadrats=25, quadrats=50, quadrats=75, quadrats=100]
  remark: &last_column The paper heads its last column 75 again; we read it as 100.

- number: 2
  scenario: step_1d
  caption: Root standardised mean square error of held-out counts, averaged over 7 p-thinning splits.
  fits: *step_1d_thinned
  columns: [{metrics: [rsmse], settings: *intervals}]
  remark: *last_column

- number: 3
  scenario: step_1d
  caption: &errors_and_scores Errors against the true intensity, and scores for choosing the number of trees.
  fits: {200000: [3, 4, 5, 7, 8, 9, 10], 30000: [20]}
  columns:
    - metrics: &errors [aae_mean, aae_median, rise_mean, rise_median]
    - metrics: &scores [d_g, d_l, d_lpo, d_lpo_scaled]

- number: 4
  scenario: step_1d
  caption: Errors at test points further than 0.02 from every jump.
  fits: {200000: [4, 5, 7]}
  columns: [{metrics: *errors, settings: [away_from_jumps]}]

- number: 5
  scenario: step_1d
  caption: Errors of Haar-Fisz at test points further than 0.02 from every jump.
  baselines: &haar_fisz {method: haar_fisz, bins: [256]}
  columns: [{metrics: [aae, rise], settings: [away_from_jumps]}]

- number: 6
  scenario: step_1d
  caption: &haar_fisz_errors Errors of Haar-Fisz against the true intensity.
  baselines: *haar_fisz
  columns: &baseline_errors [{metrics: [aae, rise]}]

- number: 7
  scenario: step_2d
  caption: *errors_and_scores
  fits: {100000: [3, 4, 5, 6]}
  columns: [{metrics: *errors}, {metrics: *scores}]

- number: 8
  scenario: step_2d
  caption: &kernel_errors Errors of the Gaussian kernel against the true intensity.
  baselines: {method: kernel, bandwidth: [0.027, 0.038, lcv, 0.067], edge: [uniform]}
  columns: *baseline_errors

- number: 9
  scenario: step_2d
  caption: &lgcp_errors Errors of the log-Gaussian Cox process, with the health of its chains.
  baselines: &lgcp {method: lgcp, bins: [10, 20]}
  columns: &lgcp_columns
    - {metrics: [aae, rise, divergences]}
    # The Cox process's rhat_max is rank-normalised; BART's is the paper's, by Gelman and Rubin.
    - {metrics: [rhat_max], heading: R-hat}
  remark: &lgcp_priors The paper states no priors for this model; ours are weak.

- number: 10
  scenario: gaussian_3d
  caption: *errors_and_scores
  fits: {100000: [4, 5, 6, 8, 10], 30000: [12]}
  columns: [{metrics: *errors}, {metrics: *scores}]

- number: 11
  scenario: gaussian_3d
  caption: *kernel_errors
  baselines: {method: kernel, bandwidth: [0.053, lcv, 0.08, 0.085, 0.1, 0.3], edge: [none, uniform]}
  columns: *baseline_errors
  remark: &uncorrected The paper's kernel appears to have no edge correction, so its rows are compared with our uncorrected ones.

- number: 12
  scenario: sparse_5d
  caption: *errors_and_scores
  fits: {100000: [4, 5, 6, 8], 50000: [10], 30000: [12], 10000: [15]}
  columns: [{metrics: *errors}, {metrics: *scores}]

- number: 13
  scenario: sparse_5d
  caption: *kernel_errors
  baselines: {method: kernel, bandwidth: [lcv], edge: [none, uniform]}
  columns: *baseline_errors
  remark: *uncorrected

- number: 14
  scenario: sparse_5d
  caption: Errors of the linear intensity fitted by maximum likelihood.
  baselines: {method: linear}
  columns: *baseline_errors
  remark: Our linear intensity is kept non-negative on the window.

- number: 15
  scenario: sparse_5d
  caption: Share of the trees' roots that split on each dimension. Only x1, x2 and x3 affect the intensity.
  fits: {100000: [4, 5]}
  columns: [{metrics: [root_share], settings: &dimensions [x1, x2, x3, x4, x5]}]

- number: 16
  scenario: sparse_5d
  caption: Mean number of rules that a tree has on each dimension.
  fits: {100000: [4, 5]}
  columns: [{metrics: [rules_per_tree], settings: *dimensions}]

- number: 17
  scenario: sparse_5d
  caption: Ranked probability score of held-out counts, averaged over 7 p-thinning splits.
  fits: &sparse_5d_thinned {100000: [4, 5, 6, 8], 50000: [10], 10000: [15]}
  columns: [{metrics: [rps], settings: &boxes [quadrats=1, quadrats=32, quadrats=243]}]
  remark: >-
    The paper's last column cannot follow from its definition: with its 669 events, even a forecast of
    none would score about 0.55 there.

- number: 18
  scenario: sparse_5d
  caption: Root standardised mean square error of held-out counts, averaged over 7 p-thinning splits.
  fits: *sparse_5d_thinned
  columns: [{metrics: [rsmse], settings: *boxes}]

- number: 19
  scenario: earthquakes
  caption: In-sample errors of the counts in 10 intervals, with scores for choosing the number of trees.
  fits: {100000: [3, 4, 5, 6, 8, 9, 10]}
  columns:
    - {metrics: *errors, settings: [quadrats=10]}
    - {metrics: *scores}
    - &held_out {metrics: [heldout_log_score]}
  remark: &earthquakes >-
    The catalogue is not the authors' own. The paper gives no number of intervals (we use 10), and its
    errors of about 94 cannot follow from its definition.

- number: 20
  scenario: earthquakes
  caption: In-sample errors of Haar-Fisz for the counts in 10 intervals, with its held-out score.
  baselines: {method: haar_fisz, bins: [128, 64]}
  columns: [{metrics: [aae, rise], settings: [quadrats=10]}, *held_out]
  remark: *earthquakes

- number: 21
  scenario: maples
  caption: In-sample errors of the counts in 225 quadrats, with scores for choosing the number of trees.
  fits: &maples {200000: [3, 4, 5, 7, 8, 9, 10], 100000: [12]}
  columns: [{metrics: *errors, settings: [quadrats=225]}, {metrics: [d_g, d_l]}, *held_out]
  published_setting: quadrats=225
  remark: &in_sample In-sample errors reward overfitting; the held-out score does not.

- number: 22
  scenario: maples
  caption: In-sample errors of the counts in 400 quadrats, with the held-out score.
  fits: *maples
  columns: [{metrics: *errors, settings: [quadrats=400]}, *held_out]
  remark: *in_sample

- number: 23
  scenario: maples
  caption: In-sample errors of the Gaussian kernel for the counts in quadrats, with its held-out score.
  baselines: {method: kernel, bandwidth: [lcv], edge: [uniform]}
  columns: [{metrics: [aae, rise], settings: [quadrats=225, quadrats=400]}, *held_out]
  remark: *in_sample

- number: 24
  scenario: step_1d
  caption: &by_iterations Errors against the true intensity, by the length of the chains.
  fits: {10000: [5, 7], 50000: [5, 7], 200000: [5, 7]}
  columns: [{metrics: *errors}]

- number: 25
  scenario: cosine_1d
  caption: *by_iterations
  fits: {10000: [5, 7, 10], 50000: [5, 7, 10], 100000: [5, 7, 10]}
  columns: [{metrics: *errors}]
  remark: The paper's row for 7 trees recurs in its table 28 as 10 trees, so we run both.

- number: 26
  scenario: step_2d
  caption: *by_iterations
  fits: {10000: [4], 50000: [4], 100000: [4]}
  columns: [{metrics: *errors}]

- number: 27
  scenario: gaussian_2d
  caption: *by_iterations
  fits: {10000: [8, 10], 50000: [8, 10], 200000: [8, 10]}
  columns: [{metrics: *errors}]

- number: 28
  scenario: cosine_1d
  caption: &by_trees Errors against the true intensity, by the number of trees.
  fits: {100000: [5, 10]}
  columns: [{metrics: *errors}]

- number: 29
  scenario: cosine_1d
  caption: *haar_fisz_errors
  baselines: *haar_fisz
  columns: *baseline_errors

- number: 30
  scenario: gaussian_2d
  caption: *lgcp_errors
  baselines: *lgcp
  columns: *lgcp_columns
  remark: *lgcp_priors

- number: 31
  scenario: gaussian_2d
  caption: *by_trees
  fits: {200000: [8, 10], 100000: [15]}
  columns: [{metrics: *errors}]

- number: 32
  scenario: gaussian_2d
  caption: *kernel_errors
  baselines: {method: kernel, bandwidth: [0.03, 0.04, lcv, 0.095], edge: [uniform]}
  columns: *baseline_errors

- number: 33
  scenario: gaussian_5d
  caption: *by_trees
  fits: {100000: [8, 10]}
  columns: [{metrics: *errors}]

- number: 34
  scenario: gaussian_5d
  caption: *kernel_errors
  baselines: {method: kernel, bandwidth: [0.03, 0.06, 0.08, 0.1, lcv, 0.3, 0.5], edge: [none, uniform]}
  columns: *baseline_errors
  remark: *uncorrected
