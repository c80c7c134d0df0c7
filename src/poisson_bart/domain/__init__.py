"""Where events are observed: windows, their regions, exposures and time axes."""
