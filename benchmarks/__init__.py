"""Measurements of speed, mixing and scale. `python -m benchmarks` runs them."""
