"""What changes smoothly over the map."""
