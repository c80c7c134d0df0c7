"""What draws say about their own spread and convergence."""
