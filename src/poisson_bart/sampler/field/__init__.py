"""The smooth field: a lattice that follows the events, and the updates of its coefficients."""
