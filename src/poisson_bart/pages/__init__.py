"""HTML pages: each is one file that holds its figures and needs no network."""
