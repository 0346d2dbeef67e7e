"""Everything that can be taken away, by file name. Each is made only when asked for."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass
from typing import TYPE_CHECKING

import pandas as pd

from mrf_core.outputs.exports import gis, script, spreadsheets
from mrf_core.outputs.maps.result_layers import layer_titles, result_layer
from mrf_core.outputs.text.vocabulary import shapes_of
from mrf_core.storage import saved_run
from mrf_core.storage.files import zipped

if TYPE_CHECKING:
    from mrf_core.posterior.view import View


@dataclass(frozen=True)
class Export:
    title: str
    description: str
    make: Callable[[View], bytes]
    needs_shapes: bool = False


def map_file(result: View, key: str, kind: str, by: str = "cluster") -> bytes:
    """One map as "png" or "svg"."""
    from mrf_core.outputs.maps.images import map_image

    return map_image(shapes_of(result), result_layer(result, key, by), kind)


def _all_maps(result: View) -> bytes:
    names = [(key, kind) for key in layer_titles(result) for kind in ("png", "svg")]
    return zipped({f"{key}.{kind}": map_file(result, key, kind) for key, kind in names})


# These two wait to import matplotlib, plotly and xarray until they are wanted.
def _report(result: View) -> bytes:
    from mrf_core.outputs.exports.report import report

    return report(result)


def _draws(result: View) -> bytes:
    from mrf_core.outputs.exports.draws import netcdf

    return netcdf(result)


def _csv(table: Callable[[View], pd.DataFrame]) -> Callable[[View], bytes]:
    return lambda result: spreadsheets.to_csv(table(result))


EXPORTS = {
    "report.html": Export("Report", "Maps, charts and settings in one offline page.", _report),
    "run.zip": Export(
        "Saved run", "Data and draws at every λ, to reopen here.", saved_run.to_bytes
    ),
    "analysis.py": Export(
        "Python script", "Repeats the fit from the original files.", script.script
    ),
    "replication.zip": Export(
        "Script and data",
        "Repeats the fit with no other file.",
        script.replication_package,
    ),
    "draws.nc": Export("Draws for ArviZ", "Posterior draws by region, as netCDF.", _draws),
    "regions.csv": Export(
        "Regions", "Cluster, certainty and coefficients.", _csv(spreadsheets.regions_table)
    ),
    "clusters.csv": Export(
        "Clusters", "Estimates with 95% intervals.", _csv(spreadsheets.clusters_table)
    ),
    "curve.csv": Export("λ curve", "Both scores at each λ.", _csv(spreadsheets.curve_table)),
    "membership.csv": Export(
        "Membership", "Probability of each cluster, by region.", _csv(spreadsheets.membership_table)
    ),
    "observations.csv": Export(
        "Observations", "The data, fits and residuals.", _csv(spreadsheets.observations_table)
    ),
    "regions.gpkg": Export("GeoPackage", "For QGIS, ArcGIS, GeoDa and R.", gis.geopackage, True),
    "regions.geojson": Export("GeoJSON", "For web maps.", gis.geojson, True),
    "regions_shapefile.zip": Export(
        "Shapefile", "Zipped, with column names cut short.", gis.shapefile, True
    ),
    "maps.zip": Export("All maps", "Every map, as PNG and SVG.", _all_maps, True),
}


def available_exports(result: View) -> dict[str, Export]:
    has_shapes = result.dataset.shapes is not None
    names = [name for name, export in EXPORTS.items() if has_shapes or not export.needs_shapes]
    if not script.source_files(result.dataset):
        names.remove("analysis.py")
    return {name: EXPORTS[name] for name in names}
