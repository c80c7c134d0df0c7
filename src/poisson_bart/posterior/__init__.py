"""The kept draws of a fit: sampling them, what they say, and their file."""
