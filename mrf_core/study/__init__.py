"""Simulation designs, rival methods and replications."""
