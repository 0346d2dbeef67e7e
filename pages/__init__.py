"""The dashboard's pages. A regular package, so that no other module called pages can hide it."""
