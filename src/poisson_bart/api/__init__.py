"""What `import poisson_bart` offers: `fit`, `load` and `Fit`."""
