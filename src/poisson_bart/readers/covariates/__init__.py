"""Covariates over a window: from rasters, tables and the clock."""
