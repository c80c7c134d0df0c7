title: Narrow peaks
description: Four round peaks of unlike widths on a flat floor. About 1,600 events.
window: [[0, 1], [0, 1]]
intensity: >-
  500 + 80000 * exp(-((x1 - 0.21)^2 + (x2 - 0.28)^2) / 0.03^2)
  + 50000 * exp(-((x1 - 0.73)^2 + (x2 - 0.17)^2) / 0.04^2)
  + 40000 * exp(-((x1 - 0.42)^2 + (x2 - 0.79)^2) / 0.05^2)
  + 30000 * exp(-((x1 - 0.82)^2 + (x2 - 0.61)^2) / 0.06^2)
