"""The tables and the figure of the replicated study."""
