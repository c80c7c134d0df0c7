"""The Markov chain: trees, their product, priors, moves and sweeps, on the unit cube's grid."""
