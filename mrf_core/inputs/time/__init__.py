"""Text and numbers to a time axis."""
