"""Regions and exposures."""
