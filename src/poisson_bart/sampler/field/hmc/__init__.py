"""Hamiltonian Monte Carlo for a field: integrator, mass matrix, adaptation and transition."""
