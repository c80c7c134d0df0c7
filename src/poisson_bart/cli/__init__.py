"""The `poisson-bart` command."""
