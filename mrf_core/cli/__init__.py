"""The mrf-ppm command."""

from mrf_core.cli.main import main

__all__ = ["main"]
