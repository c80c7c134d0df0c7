"""Whether a fit suits its events.

Each check sets the events, measured by one posterior draw, against patterns that come from a draw
and are measured by it. Measured by the posterior mean, which has adapted to them, even Poisson
events would look too even.
"""
