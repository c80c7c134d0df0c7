"""From cells to numbers, date-times, points and classes."""
