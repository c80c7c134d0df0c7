# The paper's 20 result figures, under the paper's numbers.
#
# `kind` is curves, maps, marginals or rhat. `panels` names estimates by their keys in a scenario's
# numbers.csv. A map may also show `truth` or `events`, and KEY:median is a fit's pointwise median.
# Curves carry the baselines under `beside`, and lie under a histogram if `bins` is given.
# Maps with the same `scale` share one colour scale; `through` places a slice; `dots` adds the events.
# Those marked `snapshot` are copied to results/reference/.

- number: 1
  scenario: step_1d
  caption: BART with 5 and 7 trees, beside the true intensity and Haar-Fisz. The rug marks the events.
  kind: curves
  panels: [bart_m5_i200000, bart_m7_i200000]
  beside: [haar_fisz_256]
  snapshot: true

- number: 2
  scenario: step_2d
  caption: The true intensity, the events and BART with 4 trees, on the colour scale of figure 3.
  kind: maps
  panels: [truth, events, bart_m4_i100000, "bart_m4_i100000:median"]
  scale: step_2d
  snapshot: true

- number: 3
  scenario: step_2d
  caption: The Gaussian kernel and the log-Gaussian Cox process, on the colour scale of figure 2.
  kind: maps
  panels: [kernel_0.039_uniform, kernel_lcv_uniform, lgcp_10, lgcp_20]
  scale: step_2d

- number: 4
  scenario: gaussian_3d
  caption: The slice at x3 = 0.4. The edge-corrected kernel is our addition.
  kind: maps
  panels: &slices [truth, kernel_lcv_none, kernel_lcv_uniform, "bart_m8_i100000:median", "bart_m10_i100000:median"]
  through: [0.5, 0.5, 0.4]
  columns: 3

- number: 5
  scenario: gaussian_3d
  caption: The slice at x3 = 0.8. The edge-corrected kernel is our addition.
  kind: maps
  panels: *slices
  through: [0.5, 0.5, 0.8]
  columns: 3
  snapshot: true

- number: 6
  scenario: sparse_5d
  caption: Exact marginal intensities of BART with 4 trees, beside the true ones.
  kind: marginals
  panels: [bart_m4_i100000]
  snapshot: true

- number: 7
  scenario: earthquakes
  caption: Counts in 128 intervals, and BART with 5 trees beside Haar-Fisz on those counts. The window's ends are empty only because the catalogue stops there.
  kind: curves
  panels: [bart_m5_i100000]
  beside: [haar_fisz_128]
  bins: 128

- number: 8
  scenario: earthquakes
  caption: Counts in 64 intervals, and BART with 5 trees beside Haar-Fisz on those counts. The window's ends are empty only because the catalogue stops there.
  kind: curves
  panels: [bart_m5_i100000]
  beside: [haar_fisz_64]
  bins: 64

- number: 9
  scenario: maples
  caption: BART with 5 and 10 trees, on the colour scale of figure 10. Dots mark the maples.
  kind: maps
  panels: [bart_m5_i200000, "bart_m5_i200000:median", bart_m10_i200000, "bart_m10_i200000:median"]
  scale: maples
  dots: true

- number: 10
  scenario: maples
  caption: The cross-validated Gaussian kernel, on the colour scale of figure 9. Dots mark the maples.
  kind: maps
  panels: [kernel_lcv_uniform]
  scale: maples
  dots: true

- number: 11
  scenario: step_1d
  caption: &rhat The Gelman-Rubin statistic of the intensity over the window, by the length of the chains.
  kind: rhat
  panels: [bart_m5_i10000, bart_m7_i10000, bart_m5_i50000, bart_m7_i50000, bart_m5_i200000, bart_m7_i200000]

- number: 12
  scenario: cosine_1d
  caption: *rhat
  kind: rhat
  panels: [bart_m5_i10000, bart_m10_i10000, bart_m5_i50000, bart_m10_i50000, bart_m5_i100000, bart_m10_i100000]

- number: 13
  scenario: step_2d
  caption: *rhat
  kind: rhat
  panels: [bart_m4_i10000, bart_m4_i50000, bart_m4_i100000]
  columns: 3

- number: 14
  scenario: gaussian_2d
  caption: *rhat
  kind: rhat
  panels: [bart_m8_i10000, bart_m8_i50000, bart_m8_i200000, bart_m10_i10000, bart_m10_i50000, bart_m10_i200000]
  columns: 3

- number: 15
  scenario: coal
  caption: BART with 8 and 10 trees. The rug marks the explosions.
  kind: curves
  panels: [bart_m8_i200000, bart_m10_i200000]
  snapshot: true

- number: 16
  scenario: redwood
  caption: BART with 5 and 10 trees, on the colour scale of figure 17. Dots mark the redwoods.
  kind: maps
  panels: [bart_m5_i300000, "bart_m5_i300000:median", bart_m10_i300000, "bart_m10_i300000:median"]
  scale: redwood
  dots: true

- number: 17
  scenario: redwood
  caption: The fixed and the adaptive Gaussian kernel, on the colour scale of figure 16. Dots mark the redwoods.
  kind: maps
  panels: [kernel_lcv_uniform, adaptive_lcv_uniform]
  scale: redwood
  dots: true

- number: 18
  scenario: cosine_1d
  caption: BART with 5 and 10 trees, beside the true intensity and Haar-Fisz. The rug marks the events.
  kind: curves
  panels: [bart_m5_i100000, bart_m10_i100000]
  beside: [haar_fisz_256]

- number: 19
  scenario: gaussian_2d
  caption: The true intensity, the events and BART with 8, 10 and 15 trees, on the colour scale of figure 20.
  kind: maps
  panels:
    [truth, events, bart_m8_i200000, "bart_m8_i200000:median", bart_m10_i200000,
     "bart_m10_i200000:median", bart_m15_i100000, "bart_m15_i100000:median"]
  scale: gaussian_2d

- number: 20
  scenario: gaussian_2d
  caption: The log-Gaussian Cox process and the cross-validated kernel, on the colour scale of figure 19.
  kind: maps
  panels: [lgcp_10, lgcp_20, kernel_lcv_uniform]
  scale: gaussian_2d
  columns: 3
