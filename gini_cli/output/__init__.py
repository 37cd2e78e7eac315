"""A view makes a result a document, and a format renders it. Nothing here computes a figure."""
