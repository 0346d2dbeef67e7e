"""Files in, a Dataset out: regions, a long panel, their join and the neighbour graph."""
