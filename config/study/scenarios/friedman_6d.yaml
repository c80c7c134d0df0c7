title: Smooth interactions in six dimensions
description: >-
  The log rate is 0.15 times the test function of Friedman (1991), and x6 is noise.
  About 2,300 events.
window: [[0, 1], [0, 1], [0, 1], [0, 1], [0, 1], [0, 1]]
intensity: 200 * exp(0.15 * (10 * sin(pi * x1 * x2) + 20 * (x3 - 0.5)^2 + 10 * x4 + 5 * x5))
