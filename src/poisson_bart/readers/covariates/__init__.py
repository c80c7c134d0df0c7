"""Covariates: over a window from rasters, tables and the clock, or in two tables with none."""
