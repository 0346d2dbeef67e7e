"""Which columns and rows are fitted, and their transforms."""
