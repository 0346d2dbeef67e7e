"""A run to and from its saved file."""
