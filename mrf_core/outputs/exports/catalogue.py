"""Everything that can be taken away, by file name. Each is made only when asked for."""

from collections.abc import Callable
from dataclasses import dataclass
from functools import partial
from importlib.util import find_spec

import pandas as pd

from mrf_core.outputs.exports import gis, script, spreadsheets
from mrf_core.outputs.exports.report import report
from mrf_core.outputs.figures.files import all_maps, figure_file, panel_titles
from mrf_core.outputs.manuscript.summary import Summary
from mrf_core.outputs.text.vocabulary import checked
from mrf_core.posterior.view import View
from mrf_core.storage import saved_run
from mrf_core.validation.dependence import dependence
from mrf_core.validation.events import event_study, events_table
from mrf_core.validation.long_run import long_run

Condition = Callable[["View"], object]
NO_NETCDF = "draws.nc needs two more packages. To get it, run: pip install h5netcdf h5py"


def can_write_netcdf() -> bool:
    """They are not required on a Python for which h5py may have no wheel."""
    return all(map(find_spec, ("h5netcdf", "h5py")))


def _always(result: View) -> bool:
    return True


def _has_shapes(result: View) -> bool:
    return result.dataset.shapes is not None


@dataclass(frozen=True)
class Export:
    title: str
    description: str
    make: Callable[[View], bytes]
    applies: Condition = _always


def _draws(result: View) -> bytes:
    from mrf_core.outputs.exports.draws import netcdf  # xarray is slow to import

    return netcdf(result)


def _csv(
    title: str, about: str, table: Callable[[View], pd.DataFrame], applies: Condition = _always
) -> Export:
    return Export(title, about, lambda result: spreadsheets.to_csv(table(result)), applies)


def _borders(name: str, title: str, about: str) -> Export:
    table = partial(spreadsheets.border_table, name=name)
    return _csv(title, about, table, lambda result: len(getattr(result, name)))


def _text(title: str, about: str, text: Callable[[Summary], str]) -> Export:
    return Export(title, about, lambda result: text(Summary(result)).encode(errors="replace"))


def _figure(kind: str) -> Export:
    about = "The main maps, and any paths, as one figure."
    return Export(kind.upper(), about, lambda result: figure_file(result, kind), panel_titles)


EXPORTS = {
    "report.html": Export("Report", "Maps, charts and settings in one offline page.", report),
    "run.zip": Export(
        "Saved run", "Data and draws at every λ, to reopen here.", saved_run.to_bytes
    ),
    "analysis.py": Export(
        "Python script",
        "Repeats the fit from the original files.",
        script.script,
        lambda result: script.source_files(result.dataset),
    ),
    "replication.zip": Export(
        "Script and data", "Repeats the fit with no other file.", script.replication_package
    ),
    "draws.nc": Export(
        "Draws for ArviZ",
        "Posterior draws by region, as netCDF.",
        _draws,
        lambda _: can_write_netcdf(),
    ),
    "regions.csv": _csv(
        "Regions", "Cluster, certainty and coefficients.", spreadsheets.regions_table
    ),
    "clusters.csv": _csv("Clusters", "Estimates with 95% intervals.", spreadsheets.clusters_table),
    "coefficients.csv": _csv(
        "Coefficients", "Ours and the ordinary regressions'.", spreadsheets.coefficients_table
    ),
    "pattern.csv": _csv(
        "Pattern",
        "Regimes or not, and each part's spread.",
        spreadsheets.pattern_table,
        lambda result: result.settings.spread,
    ),
    "borders.csv": _borders("borders", "Borders", "Each stretch, with its step."),
    "links.csv": _borders("links", "Links", "The step between each pair of neighbours."),
    "steps.csv": _borders("steps", "Named line", "Its steps, placebos and times."),
    "explained.csv": _borders("explained", "Explained", "Each variable's effect."),
    "check.csv": _csv(
        "Held-out check",
        "The share of each difference that returns.",
        spreadsheets.check_table,
        lambda result: not checked(result).empty,
    ),
    "events.csv": _csv(
        "Event study",
        "Effects by time since the start.",
        lambda result: events_table(result).reset_index(),
        event_study,
    ),
    "long_run.csv": _csv(
        "Long run",
        "Long-run slopes by cluster.",
        lambda result: long_run(result).reset_index(allow_duplicates=True),
        lambda result: not long_run(result).empty,
    ),
    "dependence.csv": _csv(
        "CD test",
        "Whether residuals move together.",
        lambda result: dependence(result).reset_index(),
    ),
    "time_effects.csv": _csv(
        "Time effects",
        "By time and cluster.",
        spreadsheets.time_effects_table,
        lambda result: not result.time_effects.empty,
    ),
    "curve.csv": _csv("λ curve", "Both scores at each λ.", spreadsheets.curve_table),
    "kept.csv": _csv(
        "Cluster curve",
        "What each number of clusters keeps.",
        spreadsheets.kept_table,
        lambda result: not result.kept.empty,
    ),
    "membership.csv": _csv(
        "Membership", "Probability of each cluster, by region.", spreadsheets.membership_table
    ),
    "observations.csv": _csv(
        "Observations", "The data, fits and residuals.", spreadsheets.observations_table
    ),
    "profile.csv": _csv("Profile", "The clusters on other columns.", spreadsheets.profile),
    "neighbours.csv": _csv("Neighbours", "Each link, for libpysal.", spreadsheets.neighbours_table),
    "regions.gpkg": Export(
        "GeoPackage", "For QGIS, ArcGIS, GeoDa and R.", gis.geopackage, _has_shapes
    ),
    "regions.geojson": Export("GeoJSON", "For web maps.", gis.geojson, gis.is_on_the_globe),
    "borders.geojson": Export(
        "Border lines",
        "As GeoJSON. The other two formats hold them too.",
        partial(gis.geojson, lines=True),
        lambda result: gis.is_on_the_globe(result) and len(gis.drawn_links(result)),
    ),
    "regions_shapefile.zip": Export(
        "Shapefile", "Zipped, with column names cut short.", gis.shapefile, _has_shapes
    ),
    "maps.zip": Export("All maps", "Every map, as PDF, SVG and PNG.", all_maps, _has_shapes),
    "figure.pdf": _figure("pdf"),
    "figure.svg": _figure("svg"),
    "figure.png": _figure("png"),
    "table.tex": _text("LaTeX", "Needs booktabs and tabularx.", Summary.as_latex),
    "table.docx": Export(
        "Word", "With the methods paragraph.", lambda result: Summary(result).as_word()
    ),
    "table.md": _text("Markdown", "For Quarto, pandoc and GitHub.", Summary.as_markdown),
    "methods.txt": _text("Methods", "A paragraph to paste.", lambda table: f"{table.methods}\n"),
}


def available_exports(result: View) -> dict[str, Export]:
    return {name: export for name, export in EXPORTS.items() if export.applies(result)}
