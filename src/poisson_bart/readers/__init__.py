"""Users' events, windows and exposures, from files, data frames and arrays."""
