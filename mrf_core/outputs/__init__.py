"""Maps, charts, the report, exports and the saved run."""
