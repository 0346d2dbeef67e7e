"""Moves and proposals that do not depend on the likelihood."""
