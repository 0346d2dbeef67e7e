"""The command line's data arguments. Each flag is the Python keyword of the same name."""

from __future__ import annotations

import argparse
from contextlib import suppress
from pathlib import Path
from typing import TYPE_CHECKING, Any

from mrf_core.errors import InputError
from mrf_core.families import SIZE_ARGUMENTS
from mrf_core.storage.files import replacing

if TYPE_CHECKING:
    from mrf_core.model.dataset import Dataset

_MANY: dict[str, Any] = {"action": "append"}
_PAIR: dict[str, Any] = {"action": "append", "nargs": 2, "metavar": "ID"}

# Flag, what its value is called, help, and anything else that argparse needs.
Flags = tuple[tuple[str, str | None, str, dict[str, Any]], ...]

_VARIABLES: Flags = (
    ("id", "COL", "the table's region column (repeat to join parts)", _MANY | {"required": True}),
    ("time", "COL", "the time column (repeat for a year and a month; none for one period)", _MANY),
    ("y", "COL", "the response, or a transform of it such as 'log(income)'", {"required": True}),
    (
        "x",
        "COL",
        "a covariate, such as rate, 'lag(rate, 2)' or 'neighbors(rate)'; repeat for more",
        _MANY,
    ),
    (
        "common",
        "COL",
        "a control with one slope, or 'event(policy, -3, 4)'; repeat for more",
        _MANY,
    ),
    *(
        (argument, "COL", f"for {family.outcomes}: {family.size.meaning}", {})
        for argument, family in SIZE_ARGUMENTS.items()
    ),
    ("border", "COL", "each region's side of a line, to measure the step there", {}),
    ("explain", "COL", "a variable that may explain how regions differ; repeat for more", _MANY),
    (
        "region-id",
        "COL",
        "the map's column that matches --id (default: found from its values)",
        _MANY,
    ),
    ("match", "ID=MAP_ID", "join this id of the table to that one of the map", _MANY),
    ("accept-suggestions", None, "accept every suggested match", {"action": "store_true"}),
    ("start", "TIME", "the first time to use", {}),
    ("end", "TIME", "the last time to use", {}),
    ("where", "COL=VALUE", "keep only these rows of the table or the map; repeat for more", _MANY),
    ("include", "ID", "fit only this region; repeat for more", _MANY),
    ("exclude", "ID", "leave out this region; repeat for more", _MANY),
    ("frequency", "UNIT", "year, quarter, month, ...: the times to keep, where they are mixed", {}),
    ("step", "UNIT", "year, half, quarter, month or week: average finer times to this step", {}),
    ("sum", "COL", "with --step: add this column up instead; repeat for more", _MANY),
    ("date-order", "ORDER", "dmy, mdy or ymd, for dates such as 01/02/24", {}),
    ("drop-cell", None, "treat this cell as missing", _PAIR | {"metavar": ("ID", "TIME")}),
    (
        "drop-invalid",
        None,
        "treat text, and what a transform cannot take, as missing",
        {"action": "store_true"},
    ),
)
_NEIGHBOURS: Flags = (
    ("neighbors", "RULE", "queen (default), rook, knn, or a GAL file", {}),
    ("k", "N", "how many nearest neighbours (default: 6)", {"type": int}),
    ("gap", "METRES", "regions this close count as touching (default: measured)", {"type": float}),
    ("connect", "WHAT", "link all 'islands', or all 'components', to their nearest region", {}),
    ("add-link", None, "make these two regions neighbours", _PAIR),
    ("remove-link", None, "remove the link between these two regions", _PAIR),
    ("save-gal", "FILE", "write the neighbours as a GAL file", {}),
)
_MAP: Flags = (
    ("layer", "NAME", "which layer, where there are several", {}),
    ("crs", "CODE", "its coordinate system, such as EPSG:27700", {}),
    ("region-encoding", "NAME", "the encoding of its text", {}),
    (
        "fetch-regions",
        None,
        "download the map, once: REGIONS is a country such as KEN (geoBoundaries), or NUTS (GISCO)",
        {"action": "store_true"},
    ),
    ("level", "N", "of a downloaded map (default 1: states or provinces)", {"type": int}),
    ("year", "YEAR", "the edition of a downloaded NUTS map (default 2024)", {"type": int}),
)
_TABLES: Flags = (
    ("sheet", "NAME", "a sheet to read, by name or number; repeat for more", _MANY),
    ("encoding", "NAME", "such as utf-8, cp1252 or cp932", _MANY),
    ("separator", "MARK", "a character, or comma, semicolon, tab, bar or space", _MANY),
    ("decimal", "MARK", "'.' or ','", _MANY),
    ("header", "ROW", "the row of column names, from 1; 2-3 for several; 0 for none", _MANY),
    ("rows", "ROWS", "the first row of data, or the first and last: 5-60", _MANY),
    ("missing", "MARK", "another mark for no data, such as --missing=-999; repeat for more", _MANY),
    (
        "layout",
        "LAYOUT",
        "'long' takes the columns as they are; 'wide' insists on reshaping",
        _MANY,
    ),
    ("region-column", "COL", "the regions' column, for reshaping and joining tables", _MANY),
    ("time-column", "COL", "the times' column, for the same", _MANY),
    ("variable-column", "COL", "the column that names each row's variable", _MANY),
    ("value-columns", "COL", "a column of values, or FIRST:LAST; repeat for more", _MANY),
)
_GROUPS = {
    "data": _VARIABLES,
    "neighbours": _NEIGHBOURS,
    "reading the map": _MAP,
    "reading tables (FILE=VALUE sets an option for one file)": _TABLES,
}
_AS_GIVEN = (
    *("id", "time", "y", "x", "region_id", "start", "end", "include", "exclude", "frequency"),
    *("date_order", "drop_invalid", "neighbors", "k", "gap", "connect"),
    *("common", *SIZE_ARGUMENTS, "step", "sum", "border", "explain"),
)


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument(
        "regions",
        metavar="REGIONS",
        help="the boundary file; or 'auto' for the bundled map that has the table's ids; "
        "or countries, us-states, us-counties, divisions:COUNTRY or regions:COUNTRY",
    )
    parser.add_argument(
        "panel",
        metavar="PANEL",
        nargs="+",
        help="tables; or REGIONS again, for its own year columns",
    )
    for title, flags in _GROUPS.items():
        group = parser.add_argument_group(title)
        for flag, metavar, text, more in flags:
            named = more | {"metavar": metavar} if metavar else more
            group.add_argument(f"--{flag}", help=text, **named)


def dataset_from(args: argparse.Namespace) -> Dataset:
    from mrf_core.inputs import fetch_regions, read_panel, read_regions
    from mrf_core.inputs.choices import SUGGESTED, Choices
    from mrf_core.inputs.join.bundled import Bundled
    from mrf_core.inputs.preparation import build_dataset

    if args.match and args.accept_suggestions:
        raise InputError("Give --match or --accept-suggestions, not both.")
    matches = {id: targets[-1] for id, targets in _pairs(args.match, "--match").items()}
    choices = Choices.parse(
        **{name: getattr(args, name) for name in _AS_GIVEN},
        matches=SUGGESTED if args.accept_suggestions else matches,
        where=_pairs(args.where, "--where"),
        family=getattr(args, "family", None),  # one of the model's options
        drop_cells=args.drop_cell,
        add_links=args.add_link,
        remove_links=args.remove_link,
    )
    regions = args.regions
    if args.fetch_regions:
        regions = fetch_regions(regions, 1 if args.level is None else args.level, args.year)
    elif args.level is not None or args.year is not None:
        raise InputError("--level and --year are for a map to download.", "Add --fetch-regions.")
    elif not Bundled.is_named(regions):
        regions = read_regions(
            regions, layer=args.layer, crs=args.crs, encoding=args.region_encoding
        )
    files = [Path(path).name for path in args.panel]
    names = [flag.replace("-", "_") for flag, *_ in _TABLES]
    options = {name: _by_file(getattr(args, name), files, name) for name in names}
    sources = [regions if path == args.regions and args.layer else path for path in args.panel]
    panel = read_panel(sources, date_order=args.date_order, **options)
    dataset = build_dataset(panel, regions, choices)
    if args.save_gal:
        _save_gal(dataset, Path(args.save_gal))
    return dataset


def _pairs(items: list[str] | None, flag: str) -> dict[str, list[str]]:
    pairs: dict[str, list[str]] = {}
    for item in items or ():
        name, equals, value = item.partition("=")
        if not equals:
            raise InputError(f"{flag} is {item!r}. Write it as NAME=VALUE.")
        pairs.setdefault(name, []).append(value)
    return pairs


def _by_file(items: list[str] | None, files: list[str], option: str) -> Any:
    general: list[str] = []
    own: dict[str, list[str]] = {}
    for item in items or ():
        path, _, value = item.partition("=")
        if value and Path(path).name in files:
            own.setdefault(Path(path).name, []).append(value)
        else:
            general.append(item)

    def chosen(values: list[str]) -> Any:
        takes_many = option in ("sheet", "header", "rows", "missing", "value_columns")
        return None if not values else values if takes_many else values[-1]

    return {file: chosen(own.get(file, general)) for file in files} if own else chosen(general)


def _save_gal(dataset: Dataset, path: Path) -> None:
    from mrf_core.inputs.neighbours.gal import gal_text

    with suppress(OSError):  # writing will say why
        path.parent.mkdir(parents=True, exist_ok=True)
    with replacing(path) as file:
        file.write(gal_text(dataset).encode())
