"""What keys, labels and faults mean, whichever engine holds the rows."""
