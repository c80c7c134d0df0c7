title: A slanted edge
description: One jump, along a line that no axis follows. About 2,000 events.
window: [[0, 1], [0, 1]]
intensity: 500 + 3000 * (x2 > 0.1 + 0.8 * x1)
