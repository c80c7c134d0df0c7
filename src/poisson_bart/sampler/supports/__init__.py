"""Where the rate lives: its sites, their weights, and its integrals."""
