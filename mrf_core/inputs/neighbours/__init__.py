"""The neighbour graph: from shapes or from the user, then edited and described."""
