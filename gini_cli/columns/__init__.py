"""What the user's names and patterns mean, given only a table's column names."""
