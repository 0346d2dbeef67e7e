"""The command line's data arguments."""

from __future__ import annotations

import argparse
from typing import TYPE_CHECKING

if TYPE_CHECKING:
    from mrf_core.inputs.dataset import Dataset


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("regions", metavar="REGIONS", help="the boundary file")
    parser.add_argument("panel", metavar="PANEL", nargs="+", help="one or more tables")
    parser.add_argument("--id", required=True, metavar="COL", help="the table's region column")
    parser.add_argument("--time", required=True, metavar="COL", help="the table's time column")
    parser.add_argument("--y", required=True, metavar="COL", help="the response")
    parser.add_argument("--x", action="append", default=[], metavar="COL", help="a covariate")
    parser.add_argument("--region-id", metavar="COL", help="the map's column that matches --id")
    parser.add_argument("--neighbors", default="queen", help="queen or rook")


def dataset_from(args: argparse.Namespace) -> Dataset:
    from mrf_core.inputs import prepare, read_panel, read_regions

    names = ("id", "time", "y", "x", "region_id", "neighbors")
    arguments = {name: getattr(args, name) for name in names}
    return prepare(read_panel(args.panel), read_regions(args.regions), **arguments)
