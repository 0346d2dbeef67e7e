"""The Data and Neighbours pages."""
