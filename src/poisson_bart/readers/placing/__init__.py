"""Windows, and bringing polygons, rasters and tables of cells onto one."""
