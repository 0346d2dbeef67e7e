"""Panel regression with the clusters given: whitening, least squares and robust intervals."""
