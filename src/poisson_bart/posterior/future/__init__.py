"""Forecasts: a fit's lattices, fields and steps, carried forward in time."""
