"""Small uploads, and a workspace that fits them quickly."""

import numpy as np
import pandas as pd

from mrf_core.inputs.files import InputFile
from mrf_core.workspace.fitting import start_fit
from mrf_core.workspace.inputs import Inputs
from mrf_core.workspace.jobs import State
from mrf_core.workspace.presets import revised
from mrf_core.workspace.state import Workspace
from tests.inputs.samples import grid_map

QUICK = {"lam": 1, "sweeps": 20, "chains": 1}
MAP = InputFile("map.geojson", grid_map(4).to_json().encode())


def table_file(name="table.csv", years=8, columns=("income", "rain"), seed=0):
    """16 regions in two zones, whose slopes differ."""
    rng, cells = np.random.default_rng(seed), 16 * years
    index = pd.MultiIndex.from_product([range(2001, 2001 + years), grid_map(4)["code"]])
    table = index.to_frame(index=False, name=["year", "code"])
    is_east = table["code"].astype(int) > 8
    rain, population = rng.normal(size=cells).round(2), rng.integers(5000, 9000, cells)
    signal = np.where(is_east, 1, -1) * rain
    values = {
        "zone": np.where(is_east, "east", "west"),
        "income": (10 + 2 * signal + rng.normal(size=cells)).round(2),
        "rain": rain,
        "deaths": rng.poisson(population * np.exp(0.5 * signal) / 200),
        "population": population,
        "wind": rng.normal(size=cells).round(2),
    }
    table = table.assign(**{column: values[column] for column in columns})
    return InputFile(name, table.to_csv(index=False).encode())


def uploaded(*tables):
    workspace = Workspace()
    Inputs(workspace).add_map([MAP])
    Inputs(workspace).add_tables(tables or [table_file()])
    return workspace


def finished(workspace):
    if (job := workspace.fit) is not None:
        assert job.wait(180)
        assert job.state is State.DONE, job.failure
    return workspace.current


def fitted(workspace, **settings):
    workspace.suit_settings_to_data()
    workspace.request = revised(workspace.request, **QUICK | settings)
    start_fit(workspace)
    return finished(workspace)
