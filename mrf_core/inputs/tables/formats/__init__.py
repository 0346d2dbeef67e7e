"""A file's bytes to a grid of text, or to columns that have their types."""
