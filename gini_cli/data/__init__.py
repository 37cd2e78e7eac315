"""Files and frames in, one checked lazy frame out. Nothing here knows of the Gini score."""
