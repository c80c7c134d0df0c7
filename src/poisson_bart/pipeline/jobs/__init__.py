"""One module for each kind of job; each has `run(job)`."""
