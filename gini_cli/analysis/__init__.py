"""One file a question. Each turns an engine's sums into a result, and sees no rows."""
