"""How the jobs fit each method, and score it.

`bart`, `baseline` and `lgcp` each have `fit(job, spec, events, seed)`, `identity` for the
columns that name an estimate, and `facts` for what one ran with and how well it converged.
"""
