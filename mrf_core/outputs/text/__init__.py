"""Sentences and tables for people to read."""
