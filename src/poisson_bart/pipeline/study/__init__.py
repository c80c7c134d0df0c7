"""The replicated study: many patterns of each scenario, and every method on the same ones."""
