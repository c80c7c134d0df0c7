"""From a run's results to tables, figures, the comparison with the paper, and a page of it all."""
