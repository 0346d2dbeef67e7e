"""Data that open in one click, each with a question to put to it."""

from mrf_core.demos.catalogue import DEMOS, EXAMPLE, example_path
from mrf_core.demos.demo import Demo

__all__ = ["DEMOS", "EXAMPLE", "Demo", "example_path"]
