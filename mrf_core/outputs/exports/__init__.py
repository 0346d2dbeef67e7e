"""The files that can be taken away."""
