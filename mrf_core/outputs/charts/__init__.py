"""The charts of a fit, as plotly figures that suit a light or a dark page."""

from mrf_core.outputs.charts.clusters import cluster_intervals, cluster_lines
from mrf_core.outputs.charts.errors import residuals, residuals_over_time
from mrf_core.outputs.charts.sampling import cluster_count, coclustering, traces
from mrf_core.outputs.charts.smoothing import smoothing_curve
from mrf_core.outputs.charts.style import Chart

__all__ = [
    "Chart",
    "cluster_count",
    "cluster_intervals",
    "cluster_lines",
    "coclustering",
    "residuals",
    "residuals_over_time",
    "smoothing_curve",
    "traces",
]
