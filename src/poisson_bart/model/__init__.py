"""From data and settings to a model: its support, its likelihood and its components."""
