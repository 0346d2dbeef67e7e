"""Maps in the browser."""
