# The paper's main claims, each with the checks that decide whether a run supports it.
#
# A check compares `value` with `below` or `above`: a number, or another value times `factor`.
# A value is "ESTIMATE METRIC [SETTING]" from a scenario's numbers.csv, or the `least` or `greatest`
# of several. The paper puts no figure on "competitive" or "works well", so the margins are ours:
# 15% against another method, 10% within BART. They were fixed before any result was seen.

- claim: In 3 and 5 dimensions BART beats kernel smoothing.
  source: Introduction and discussion
  checks:
    - label: AAE of 4 trees against the uncorrected kernel
      scenario: gaussian_3d
      value: bart_m4_i100000 aae_mean
      below: kernel_lcv_none aae
    - label: AAE of 4 trees against the uncorrected kernel
      scenario: sparse_5d
      value: bart_m4_i100000 aae_mean
      below: kernel_lcv_none aae
    - label: AAE of 8 trees against the uncorrected kernel
      scenario: gaussian_5d
      value: bart_m8_i100000 aae_mean
      below: kernel_lcv_none aae

- claim: That lead remains when the kernel is corrected for edges.
  source: Our test of the claim above; the paper does not make this comparison
  checks:
    - label: AAE of 4 trees against the corrected kernel
      scenario: gaussian_3d
      value: bart_m4_i100000 aae_mean
      below: kernel_lcv_uniform aae
    - label: AAE of 4 trees against the corrected kernel
      scenario: sparse_5d
      value: bart_m4_i100000 aae_mean
      below: kernel_lcv_uniform aae
    - label: AAE of 8 trees against the corrected kernel
      scenario: gaussian_5d
      value: bart_m8_i100000 aae_mean
      below: kernel_lcv_uniform aae

- claim: In one dimension BART is competitive with Haar-Fisz.
  source: Section 4.1 and the supplement
  checks:
    - label: AAE of 5 trees against Haar-Fisz
      scenario: step_1d
      value: bart_m5_i200000 aae_mean
      below: haar_fisz_256 aae
      factor: 1.15
    - label: AAE of 10 trees against Haar-Fisz
      scenario: cosine_1d
      value: bart_m10_i100000 aae_mean
      below: haar_fisz_256 aae
      factor: 1.15

- claim: Away from the jumps of a step intensity, BART beats Haar-Fisz.
  source: Section 4.1
  checks:
    - label: AAE of 7 trees against Haar-Fisz
      scenario: step_1d
      value: bart_m7_i200000 aae_mean away_from_jumps
      below: haar_fisz_256 aae away_from_jumps
    - label: RISE of 7 trees against Haar-Fisz
      scenario: step_1d
      value: bart_m7_i200000 rise_mean away_from_jumps
      below: haar_fisz_256 rise away_from_jumps

- claim: On steps in two dimensions BART beats the kernel and the log-Gaussian Cox process.
  source: Section 4.2
  checks:
    - label: AAE of 4 trees against the cross-validated kernel
      scenario: step_2d
      value: bart_m4_i100000 aae_mean
      below: kernel_lcv_uniform aae
    - label: AAE of 4 trees against the better LGCP
      scenario: step_2d
      value: bart_m4_i100000 aae_mean
      below: {least: [lgcp_10 aae, lgcp_20 aae]}

- claim: On a smooth intensity in two dimensions BART is competitive with both.
  source: Section 4 and the supplement
  checks:
    - label: AAE of 10 trees against the cross-validated kernel
      scenario: gaussian_2d
      value: bart_m10_i200000 aae_mean
      below: kernel_lcv_uniform aae
      factor: 1.15
    - label: AAE of 10 trees against the better LGCP
      scenario: gaussian_2d
      value: bart_m10_i200000 aae_mean
      below: {least: [lgcp_10 aae, lgcp_20 aae]}
      factor: 1.15

- claim: BART beats a linear intensity fitted by maximum likelihood.
  source: Section 4.4
  checks:
    - label: AAE of 4 trees against the linear fit
      scenario: sparse_5d
      value: bart_m4_i100000 aae_mean
      below: linear aae

- claim: The trees pick out the dimensions that matter.
  source: Section 4.4 and the discussion
  checks:
    - label: Rules a tree (4 trees), most on x4 or x5 against least on x1 to x3
      scenario: sparse_5d
      value: {greatest: [bart_m4_i100000 rules_per_tree x4, bart_m4_i100000 rules_per_tree x5]}
      below:
        least: [bart_m4_i100000 rules_per_tree x1, bart_m4_i100000 rules_per_tree x2, bart_m4_i100000 rules_per_tree x3]
    - label: Share of roots (4 trees), likewise
      scenario: sparse_5d
      value: {greatest: [bart_m4_i100000 root_share x4, bart_m4_i100000 root_share x5]}
      below:
        least: [bart_m4_i100000 root_share x1, bart_m4_i100000 root_share x2, bart_m4_i100000 root_share x3]

- claim: Fewer than 10 trees are enough.
  source: Discussion
  checks:
    - label: AAE of 8 trees against the better of 10 and 20
      scenario: step_1d
      value: bart_m8_i200000 aae_mean
      below: {least: [bart_m10_i200000 aae_mean, bart_m20_i30000 aae_mean]}
      factor: 1.1
    - label: AAE of 8 trees against the better of 10 and 15
      scenario: gaussian_2d
      value: bart_m8_i200000 aae_mean
      below: {least: [bart_m10_i200000 aae_mean, bart_m15_i100000 aae_mean]}
      factor: 1.1
    - label: AAE of 8 trees against the better of 10 and 12
      scenario: gaussian_3d
      value: bart_m8_i100000 aae_mean
      below: {least: [bart_m10_i100000 aae_mean, bart_m12_i30000 aae_mean]}
      factor: 1.1
    - label: AAE of 8 trees against the best of 10, 12 and 15
      scenario: sparse_5d
      value: bart_m8_i100000 aae_mean
      below: {least: [bart_m10_i50000 aae_mean, bart_m12_i30000 aae_mean, bart_m15_i10000 aae_mean]}
      factor: 1.1

- claim: 10,000 iterations do about as well as 100,000 or more.
  source: Discussion and supplement
  checks:
    - label: AAE of 5 trees, short against long chains
      scenario: step_1d
      value: bart_m5_i10000 aae_mean
      below: bart_m5_i200000 aae_mean
      factor: 1.1
    - label: AAE of 5 trees, short against long chains
      scenario: cosine_1d
      value: bart_m5_i10000 aae_mean
      below: bart_m5_i100000 aae_mean
      factor: 1.1
    - label: AAE of 4 trees, short against long chains
      scenario: step_2d
      value: bart_m4_i10000 aae_mean
      below: bart_m4_i100000 aae_mean
      factor: 1.1
    - label: AAE of 10 trees, short against long chains
      scenario: gaussian_2d
      value: bart_m10_i10000 aae_mean
      below: bart_m10_i200000 aae_mean
      factor: 1.1

- claim: The chains converge well.
  source: Discussion and supplement; we ask for R-hat under 1.1 at 90% of the test points
  checks:
    - label: &converged Least share under 1.1 among the fits with a sheet
      scenario: step_1d
      value: {least: [bart_m5_i200000 rhat_share_below_1.1, bart_m7_i200000 rhat_share_below_1.1]}
      above: 0.9
    - label: *converged
      scenario: cosine_1d
      value: {least: [bart_m5_i100000 rhat_share_below_1.1, bart_m10_i100000 rhat_share_below_1.1]}
      above: 0.9
    - label: *converged
      scenario: step_2d
      value: bart_m4_i100000 rhat_share_below_1.1
      above: 0.9
    - label: *converged
      scenario: gaussian_2d
      value: {least: [bart_m8_i200000 rhat_share_below_1.1, bart_m10_i200000 rhat_share_below_1.1]}
      above: 0.9
    - label: *converged
      scenario: coal
      value: {least: [bart_m8_i200000 rhat_share_below_1.1, bart_m10_i200000 rhat_share_below_1.1]}
      above: 0.9
    - label: *converged
      scenario: earthquakes
      value: bart_m10_i100000 rhat_share_below_1.1
      above: 0.9
    - label: *converged
      scenario: maples
      value: &long_chains {least: [bart_m5_i300000 rhat_share_below_1.1, bart_m10_i300000 rhat_share_below_1.1]}
      above: 0.9
    - label: *converged
      scenario: redwood
      value: *long_chains
      above: 0.9

- claim: On real patterns BART is competitive with the kernel and with Haar-Fisz.
  source: Section 5; the held-out checks are ours
  checks:
    - label: In-sample AAE in 225 quadrats, 5 trees against the kernel
      scenario: maples
      value: bart_m5_i200000 aae_mean quadrats=225
      below: kernel_lcv_uniform aae quadrats=225
      factor: 1.15
    - label: Held-out RPS in 225 quadrats, 5 trees against the kernel
      scenario: maples
      value: bart_m5_i200000 rps quadrats=225
      below: kernel_lcv_uniform rps quadrats=225
      factor: 1.15
    - label: In-sample AAE in 10 intervals, 5 trees against Haar-Fisz on 128 bins
      scenario: earthquakes
      value: bart_m5_i100000 aae_mean quadrats=10
      below: haar_fisz_128 aae quadrats=10
      factor: 1.15
    - label: Held-out RPS in 10 intervals, 5 trees against Haar-Fisz on 128 bins
      scenario: earthquakes
      value: bart_m5_i100000 rps quadrats=10
      below: haar_fisz_128 rps quadrats=10
      factor: 1.15
