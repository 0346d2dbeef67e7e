"""The moves of a sweep under the negative binomial likelihood."""
