"""Is the level of the predictions right? The Gini score is blind to that."""
