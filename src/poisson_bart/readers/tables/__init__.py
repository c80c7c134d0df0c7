"""From files, data frames and arrays to named columns of cells."""
