"""How the data were recorded: the counts and the exposure that the components see."""
