"""Signs that a result would answer another question than the user meant."""
