"""The Markov chain, and the supports, likelihoods and components that a model is made of."""
