"""Scenario, run and study files, and their checks."""
