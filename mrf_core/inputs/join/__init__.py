"""Which rows of the table belong to which shapes of the map."""
