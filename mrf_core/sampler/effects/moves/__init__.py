"""The moves of a sweep under the likelihood with effects."""
