"""From cells to numbers and date-times."""
