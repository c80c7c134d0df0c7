title: Smooth hills and a step
description: Three round hills, tripled in one box that crosses two of them. About 2,400 events.
window: [[0, 1], [0, 1]]
intensity: >-
  (600 + 3000 * exp(-((x1 - 0.3)^2 + (x2 - 0.65)^2) / 0.2^2)
  + 4000 * exp(-((x1 - 0.72)^2 + (x2 - 0.3)^2) / 0.16^2)
  + 2000 * exp(-((x1 - 0.8)^2 + (x2 - 0.85)^2) / 0.22^2))
  * (1 + 2 * (x1 > 0.243) * (x1 < 0.687) * (x2 > 0.216) * (x2 < 0.734))
