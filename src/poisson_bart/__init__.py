"""Bayesian estimation of Poisson process intensities with a product of trees."""
