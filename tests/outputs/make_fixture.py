"""Writes the saved run that the tests keep for the current format version.

Run it once for each new version: python -m tests.outputs.make_fixture
"""

from dataclasses import replace
from pathlib import Path

import numpy as np
import pandas as pd

from mrf_core.api import analyse
from mrf_core.model.settings import parse_settings
from mrf_core.storage.saved_run import VERSION
from tests.outputs.samples import CASES, TRUE_CLUSTERS

if __name__ == "__main__":
    dataset = CASES["slopes"][0]()
    sides = pd.Series(np.where(TRUE_CLUSTERS == 1, "west", "east"), dataset.ids, name="bank")
    heights = np.random.default_rng(3).normal(size=len(dataset.ids))
    dataset = replace(
        dataset, sides=sides, explanatory=pd.DataFrame({"height": heights}, dataset.ids)
    )
    effects = {"region_effects": True, "time_effects": True}
    settings = parse_settings(lam=[0, 1], sweeps=100, chains=2, seed=5, **effects)
    result = analyse(dataset, settings)
    result.rename({1: "Wet west"})
    result.save(Path(__file__).parent / f"fixtures/run_v{VERSION}.zip")
