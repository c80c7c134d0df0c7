"""Trees on sites: weighted places, each with a value of every feature."""
