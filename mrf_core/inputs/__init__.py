"""Files in, a Dataset out: regions, a long panel, their join and the neighbour graph."""

from mrf_core.inputs.preparation import prepare, read_panel, read_regions

__all__ = ["prepare", "read_panel", "read_regions"]
