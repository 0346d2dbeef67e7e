"""Small maps and tables with known values."""

import io
import zipfile

import numpy as np
import pandas as pd
import shapely
from geopandas import GeoDataFrame
from openpyxl import Workbook

from mrf_core.inputs import read_panel
from mrf_core.inputs.choices import Choices
from mrf_core.inputs.files import InputFile
from mrf_core.inputs.preparation import build_dataset
from mrf_core.inputs.provenance import notes_of

NAMES = ["Ávila", "Köln", "São Paulo", "Nord", "Besançon", "Le Mans", "Umeå", "Leeds", "Cork"]
YEARS = [2001, 2002, 2003, 2004]


def grid_map(side=3):
    """Squares of 0.1°, numbered along the rows from 01."""
    row, column = np.divmod(np.arange(side**2), side)
    squares = shapely.box(
        10 + column / 10, 50 + row / 10, 10 + (column + 1) / 10, 50 + (row + 1) / 10
    )
    columns = {"code": [f"{number + 1:02}" for number in range(side**2)]}
    return GeoDataFrame(
        columns | ({"name": NAMES} if side == 3 else {}), geometry=squares, crs=4326
    )


def long_table(regions=None):
    regions = grid_map() if regions is None else regions
    table = pd.DataFrame(regions.drop(columns="geometry")).merge(
        pd.DataFrame({"year": YEARS}), how="cross"
    )
    rng = np.random.default_rng(0)
    return table.assign(
        income=rng.uniform(500, 20_000, len(table)).round(2),
        rate=rng.uniform(2, 12, len(table)).round(1),
    )


def prepared(table=None, regions="grid", **choices):
    """What `prepare` gives, without its warnings."""
    table = long_table() if table is None else table
    regions = grid_map() if isinstance(regions, str) and regions == "grid" else regions
    defaults = {"id": "code", "time": "year", "y": "income"}
    return build_dataset(table, regions, Choices.parse(**defaults | choices))


def read(content, name="table.csv", **options):
    return read_panel(
        InputFile(name, content.encode() if isinstance(content, str) else content), **options
    )


def cell(table, column, **keys):
    rows = table.loc[(table[list(keys)] == pd.Series(keys)).all(axis=1), column]
    assert len(rows) == 1
    return rows.iloc[0]


def said(source):
    """The notes of a frame or a Dataset, as one text."""
    return " ".join(notes_of(source) if isinstance(source, pd.DataFrame) else source.notes)


def links(dataset):
    return {(dataset.ids[first], dataset.ids[second]) for first, second in dataset.edges}


def workbook(sheets, merged=()):
    book = Workbook()
    book.remove(book.active)
    for title, rows in sheets.items():
        sheet = book.create_sheet(title)
        for row in rows:
            sheet.append(row)
    for cells in merged:
        sheet.merge_cells(cells)
    book.save(content := io.BytesIO())
    return content.getvalue()


def zipped(files):
    with zipfile.ZipFile(content := io.BytesIO(), "w", zipfile.ZIP_DEFLATED) as archive:
        for name, data in files.items():
            archive.writestr(name, data)
    return content.getvalue()


def table_of(ids, times=YEARS, **columns):
    """For regions of a bundled map."""
    table = pd.DataFrame({"area": ids, **columns}).merge(pd.DataFrame({"year": times}), how="cross")
    return table.assign(value=np.random.default_rng(0).normal(size=len(table)))
