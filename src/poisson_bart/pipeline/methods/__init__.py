"""How the jobs fit each method and score it."""
