"""How good an estimate is: against the truth, against counts and on held-out events."""
