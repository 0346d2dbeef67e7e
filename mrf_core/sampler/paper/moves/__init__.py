"""The moves of a sweep under the paper's likelihood."""
