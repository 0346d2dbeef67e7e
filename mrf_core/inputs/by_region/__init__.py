"""Variables with one value a region."""
