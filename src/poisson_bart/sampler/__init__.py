"""The Markov chain: trees, exposures, priors, moves and sweeps, on the unit cube's grid."""
