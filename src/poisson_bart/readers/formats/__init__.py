"""From any input to a table, features or rasters. Nothing here knows of a window."""
