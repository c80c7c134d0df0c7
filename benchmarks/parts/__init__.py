"""One module for each part. Its `measure(options)` returns that part of the page."""
