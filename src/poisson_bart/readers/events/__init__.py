"""The rows of events or counts: their columns, their steps, and a look at them."""
