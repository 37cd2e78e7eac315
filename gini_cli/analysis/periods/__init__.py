"""Which periods there are, in what order, and which of them are compared."""
