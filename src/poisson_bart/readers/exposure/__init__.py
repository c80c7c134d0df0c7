"""Exposures: from rasters, polygons and tables, from the counts' rows, and true areas."""
