"""Where the rows are summed. `protocol` says what an engine can be asked."""
