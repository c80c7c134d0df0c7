"""Known intensities, and patterns drawn from them."""
