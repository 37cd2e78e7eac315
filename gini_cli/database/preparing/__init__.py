"""From the user's input to a Dataset: loading, keys, totals and checks. Nothing is scored here."""
