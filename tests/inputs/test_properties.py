"""Seeded property tests. MRF_PPM_FUZZ=N runs N random examples of each instead."""

import csv
import io
import os
import unicodedata
from contextlib import suppress

import numpy as np
import pandas as pd
import pytest
from hypothesis import HealthCheck, Phase, given, note, settings
from hypothesis import strategies as st

from mrf_core import InputError, read_panel, read_regions
from mrf_core.inputs.files import InputFile
from mrf_core.inputs.join.spelling.ids import code_key, loose_key, match_ids
from mrf_core.inputs.variables.proposals import propose
from tests.inputs.samples import NAMES, grid_map, long_table, prepared, read, workbook

FUZZ = int(os.environ.get("MRF_PPM_FUZZ", "0"))
examples = settings(
    max_examples=FUZZ or 40,
    derandomize=not FUZZ,
    database=None,
    deadline=None,
    phases=[Phase.generate, Phase.shrink],
    suppress_health_check=list(HealthCheck),
)

GRID = grid_map()
MARKS = ["", "NA", "..", ":", "-", "(D)", "n/a", "…"]
PIECES = [
    *MARKS,
    *["id", "code", "year", "value", "month", "2001", "2002", "v_2001", "v_2002", "2001Q1", "Jan"],
    *[
        "01",
        "02",
        "03",
        "1",
        "2",
        "1.5",
        "1,5",
        "1.234",
        "1,234",
        "1e999",
        "-0",
        "14.1 b",
        "²",
        "٣",
    ],
    *["01/02/2003", "31.12.2001", "Total", "Source: us", '"', "a,b\\time", "Ávila", "\0", "\n"],
]
cells = st.one_of(st.sampled_from(PIECES), st.text(max_size=5))


def spelled(value, decimal, thousands):
    text = f"{value:,.2f}"
    return text.translate({ord(","): thousands, ord("."): decimal})


@st.composite
def saved_tables(draw):
    """Values, and a file that holds them in one of the ways that people save tables."""
    years = draw(st.lists(st.integers(1950, 2030), min_size=2, max_size=6, unique=True))
    ids = draw(
        st.sampled_from([NAMES, grid_map()["code"].tolist(), list(map(str, range(2001, 2010)))])
    )
    ids = ids[: draw(st.integers(3, 9))]
    rng = np.random.default_rng(draw(st.integers(0, 1000)))
    values = (rng.normal(size=(len(ids), len(years))) * 10 ** draw(st.integers(0, 7))).round(2)
    values[1:][rng.random(values[1:].shape) < draw(st.sampled_from([0, 0.2]))] = np.nan
    decimal, thousands = draw(
        st.sampled_from([(".", ""), (".", ","), (",", ""), (",", "."), (",", " ")])
    )
    mark, flag = draw(st.sampled_from(MARKS)), draw(st.sampled_from(["", " b", "*"]))
    texts = [
        [mark if np.isnan(v) else spelled(v, decimal, thousands) + flag * bool(v > 0) for v in row]
        for row in values
    ]
    if draw(st.booleans()):
        heading = draw(st.sampled_from(["{}", "value_{}", "{} (p)", "X{}"]))
        rows = [["region", *map(heading.format, years)]]
        rows += [[id, *row] for id, row in zip(ids, texts, strict=True)]
    else:
        rows = [["region", "year", "value"]]
        rows += draw(
            st.permutations(
                [
                    [id, str(year), texts[i][t]]
                    for i, id in enumerate(ids)
                    for t, year in enumerate(years)
                ]
            )
        )
    above = draw(st.sampled_from([[], [["A title, 2020"]], [["Source", "An office"], []]]))
    below = draw(
        st.sampled_from([[], [[], ["Note: 1,5 is provisional"]], [[":", "not available"]]])
    )
    rows = above + rows + below
    note(rows)
    if draw(st.integers(0, 4)) == 0:
        return ids, years, values, workbook({"Data": rows})
    writer = csv.writer(
        text := io.StringIO(),
        delimiter=draw(st.sampled_from(",;\t|")),
        lineterminator=draw(st.sampled_from(["\n", "\r\n", "\r"])),
        quoting=draw(st.sampled_from([csv.QUOTE_MINIMAL, csv.QUOTE_ALL])),
    )
    writer.writerows(rows)
    return (
        ids,
        years,
        values,
        text.getvalue().encode(draw(st.sampled_from(["utf-8", "utf-8-sig", "utf-16", "cp1252"]))),
    )


@examples
@given(saved_tables())
def test_a_table_gives_its_values_however_it_is_saved(case):
    ids, years, values, content = case
    table = read(content).astype({"region": str})
    found = table.pivot(index="region", columns="year", values="value")
    np.testing.assert_array_equal(found.reindex(index=ids, columns=years).to_numpy(float), values)


def goes_as_far_as_it_can(files):
    """Whatever the files, the only exception is a refusal that is not a disguised bug."""
    try:
        table = read_panel([InputFile(*file) for file in files.items()])
        choices = propose(table, GRID).as_choices()
        dataset = prepared(table, GRID, neighbors={}, **{k: v or None for k, v in choices.items()})
    except InputError as refusal:
        is_text = all(name.endswith(".csv") for name in files)
        assert not is_text or refusal.__cause__ is None, repr(refusal.__cause__)
    else:
        assert np.isfinite(dataset.y).any(axis=1).all() and (np.diff(dataset.times) > 0).all()


@pytest.mark.slow
@examples
@given(st.lists(st.lists(cells, max_size=6), max_size=8), st.sampled_from(",;\t"))
def test_any_grid_of_cells_is_read_or_refused(rows, separator):
    goes_as_far_as_it_can({"table.csv": "\n".join(map(separator.join, rows)).encode()})


SOUND_TABLES = [
    "code,year,v,w 01,2001,1.5,2 01,2002,2.5,3 02,2001,3.5,5 02,2002,4.5,1",
    "code,name,2001,2002 01,a,1,2 02,b,3,4 03,c,5,6",
    ",a,,b, code,2001,2002,2001,2002 01,1,2,3,4 02,5,6,7,8",
    "code,variable,2001,2002 01,a,1,2 01,b,3,4 02,a,5,6 02,b,7,8",
    "geo,item,year,value 01,a,2001,1 01,b,2001,2 02,a,2002,3 02,b,2002,4 01,a,2002,5 02,a,2001,6",
    "year,01,02,03 2001,1,2,3 2002,4,5,6",
    "code,year,month,v 01,2001,1,1.5 01,2001,2,2.5 02,2001,1,3.5 02,2001,2,4.5",
    "code,year,Jan,Feb,Mar,Apr 01,2001,1,2,3,4 01,2002,1,2,3,4 02,2001,5,6,7,8",
    "code,area 01,1.5 02,2.5 03,3.5",
]


@st.composite
def spoiled_tables(draw):
    rows = [line.split(",") for line in draw(st.sampled_from(SOUND_TABLES)).split()]
    places = st.tuples(st.integers(0, len(rows) - 1), st.integers(0, len(rows[0]) - 1))
    for (row, column), text in draw(st.lists(st.tuples(places, cells), max_size=4)):
        rows[row][column] = text
    return "\n".join(map(",".join, rows))


@pytest.mark.slow
@examples
@given(st.lists(spoiled_tables(), min_size=1, max_size=2))
def test_tables_with_spoiled_cells_are_joined_or_refused(texts):
    goes_as_far_as_it_can({f"{at}.csv": text.encode() for at, text in enumerate(texts)})


def damaged(content, changes):
    data = bytearray(content)
    for place, byte in changes:
        data[int(place * (len(data) - 1))] = byte
    return bytes(data)


damage = st.lists(st.tuples(st.floats(0, 1), st.integers(0, 255)), min_size=1, max_size=5)


@pytest.mark.slow
@examples
@given(st.sampled_from(["table.csv", "table.xlsx", "table.parquet", "table.dta"]), damage)
def test_a_table_with_damaged_bytes_is_read_or_refused(name, changes):
    content = io.BytesIO()
    writers = {"csv": "to_csv", "xlsx": "to_excel", "parquet": "to_parquet", "dta": "to_stata"}
    getattr(long_table(), writers[name.split(".")[1]])(content)
    goes_as_far_as_it_can({name: damaged(content.getvalue(), changes)})


@examples
@given(
    name=st.sampled_from(["map.shp", "map.dbf", "map.prj", "map.geojson", "map.kml", "map.gpkg"]),
    changes=damage,
)
def test_a_map_with_damaged_bytes_is_read_or_refused(map_files, name, changes):
    parts = ("map.shp", "map.shx", "map.dbf", "map.prj")
    files = {part: map_files[part] for part in (parts if name in parts else [name])}
    files[name] = damaged(files[name], changes)
    with suppress(InputError):
        regions = read_regions([InputFile(*file) for file in files.items()])
        assert prepared(regions=regions).shapes.is_valid.all()


ids = st.lists(
    st.text("01aAáÁ .-:", min_size=1, max_size=4) | st.text(min_size=1, max_size=4),
    max_size=12,
    unique=True,
)


@examples
@given(ids, ids, st.randoms())
def test_matching_never_merges_and_does_not_depend_on_order(table, shapes, random):
    matches = match_ids(table, shapes)
    assert len(set(matches.values())) == len(matches)
    assert all(matches[id] == id for id in set(table) & set(shapes))
    assert all(
        loose_key(id) == loose_key(to) or code_key(id) == code_key(to) for id, to in matches.items()
    )
    assert (
        match_ids(random.sample(table, len(table)), random.sample(shapes, len(shapes))) == matches
    )


@examples
@given(st.lists(st.integers(0, 99_999), min_size=1, max_size=20, unique=True), st.data())
def test_matching_sees_through_what_spreadsheets_do_to_ids(codes, data):
    spellings = st.sampled_from(["{}", "{}.0", "{:07}", " {} ", "'{:05}"])
    table = {data.draw(spellings).format(code): f"{code:05}" for code in codes}
    changes = st.sampled_from(
        [
            str.upper,
            str.lower,
            lambda name: unicodedata.normalize("NFD", name),
            lambda name: name.replace(" ", ""),
        ]
    )
    table |= {data.draw(changes)(name): name for name in NAMES}
    assert match_ids(table, table.values()) == table


@examples
@given(
    st.lists(st.one_of(cells, st.integers(-5, 12), st.floats(), st.none()), min_size=9, max_size=9),
    st.booleans(),
)
def test_any_ids_are_joined_or_refused(labels, also_on_the_map):
    table = long_table().assign(code=pd.Series(labels, dtype=object).repeat(4).array)
    regions = (
        grid_map().assign(code=pd.Series(labels, dtype=object)) if also_on_the_map else grid_map()
    )
    with suppress(InputError):
        dataset = prepared(table, regions, neighbors={})
        assert dataset.shapes.index.is_unique and dataset.ids.isin(dataset.shapes.index).all()
