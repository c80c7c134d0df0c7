"""The trees: their prior, moves and sweeps, and their kept draws."""
