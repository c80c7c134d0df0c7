title: A disc
description: One jump, along a closed curve. About 1,500 events.
window: [[0, 1], [0, 1]]
intensity: 750 + 3000 * ((x1 - 0.45)^2 + (x2 - 0.55)^2 < 0.28^2)
