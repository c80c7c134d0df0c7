"""Patches: closed outlines in a plane, within each of which the rate has a factor of its own."""
