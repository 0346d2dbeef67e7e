"""Values at cells that were not seen."""
