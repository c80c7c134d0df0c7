"""Trees on a grid of boxes: the events and the exact mass in any node."""
