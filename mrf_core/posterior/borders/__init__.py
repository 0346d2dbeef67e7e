"""Where coefficients step between neighbours: found by the fit, or named by the user."""
