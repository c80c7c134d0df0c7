"""Scenario files, the plan of a run, and the work of each job; nothing here needs Snakemake."""
