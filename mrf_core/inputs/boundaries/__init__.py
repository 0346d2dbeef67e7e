"""Boundary files to one GeoDataFrame."""
