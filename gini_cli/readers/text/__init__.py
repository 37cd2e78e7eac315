"""What all text shares: its encoding, and the ways in which numbers are written."""
