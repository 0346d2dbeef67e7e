"""Fit the start screen's example again: `python -m data.rebuild_example`."""

from mrf_core.analysis import analyse
from mrf_core.demos import EXAMPLE, example_path
from mrf_core.model.settings import parse_settings

if __name__ == "__main__":
    result = analyse(EXAMPLE.dataset(), parse_settings(**EXAMPLE.settings))
    result.save(example_path())
    print(result.clusters.round(2).to_string(), result.diagnostics.headline, sep="\n")
