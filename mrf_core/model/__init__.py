"""Priors, partition tables and the panel as arrays."""
