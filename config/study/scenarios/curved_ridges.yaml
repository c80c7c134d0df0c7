title: Curved ridges
description: A quarter circle and a wave, each about a tenth of the window wide. About 1,900 events.
window: [[0, 1], [0, 1]]
intensity: >-
  300 + 8000 * exp(-((hypot(x1, x2) - 0.45) / 0.06)^2)
  + 9000 * exp(-((x2 - 0.75 - 0.12 * sin(7 * x1)) / 0.06)^2)
