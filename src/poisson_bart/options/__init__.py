"""The options of a fit, each declared once, and the settings of the model that they give."""
