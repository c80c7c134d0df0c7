"""Words, options, tables of cells and projections, which all the readers use."""
