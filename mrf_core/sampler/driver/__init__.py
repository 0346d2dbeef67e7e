"""Runs chains along the λ grid, on threads."""
