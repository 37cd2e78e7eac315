"""Results as text and pictures, one file for each format. Nothing here computes a figure."""
