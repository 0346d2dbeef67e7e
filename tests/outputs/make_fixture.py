"""Writes the saved run that the tests keep for the current format version.

Run it once for each new version: python -m tests.outputs.make_fixture
"""

from pathlib import Path

from mrf_core.api import analyse
from mrf_core.model.settings import parse_settings
from mrf_core.storage.saved_run import VERSION
from tests.outputs.samples import CASES

if __name__ == "__main__":
    effects = {"region_effects": True, "time_effects": True}
    settings = parse_settings(lam=[0, 1], sweeps=100, chains=2, seed=5, **effects)
    result = analyse(CASES["slopes"][0](), settings)
    result.rename({1: "Wet west"})
    result.save(Path(__file__).parent / f"fixtures/run_v{VERSION}.zip")
