"""The mrf-ppm command."""

from mrf_core.cli.main import command, main

__all__ = ["command", "main"]
