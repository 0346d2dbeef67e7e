"""CPU time and size of each map, chart and export on a large map.

python -m benchmarks.outputs [ROWS COLUMNS]     default: 150 200, which is 30,000 regions
"""

import sys
import time
from collections.abc import Callable
from functools import partial

import numpy as np

from mrf_core.api import analyse, load
from mrf_core.model.settings import parse_settings
from mrf_core.outputs import charts
from mrf_core.outputs.exports.catalogue import available_exports
from mrf_core.outputs.maps.result_layers import layer_titles, result_layer, shared_layer
from mrf_core.outputs.text.narrative import findings
from mrf_core.storage import saved_run
from tests.outputs.samples import panel_on_grid


def timed(name: str, make: Callable[[], object]) -> None:
    started = time.process_time()
    made = make()
    content = made.figure.to_json() if isinstance(made, charts.Chart) else made
    size = f"{len(content) / 1e6:8.2f} MB" if isinstance(content, str | bytes) else ""
    print(f"{name:32}{time.process_time() - started:7.2f} s {size}", flush=True)


def main(rows: int = 150, columns: int = 200) -> None:
    stripes = np.tile(1 + 3 * np.arange(columns) // columns, rows)
    dataset = panel_on_grid(rows, columns, stripes)
    result = analyse(dataset, parse_settings(lam=1, sweeps=200, chains=2))
    region = dataset.ids[0]
    print(f"{len(dataset.ids):,} regions, {len(result.clusters)} clusters")
    timed("findings", partial(findings, result))
    for key in layer_titles(result):
        timed(f"map: {key}", partial(result_layer, result, key, "region"))
    timed("map: shared with a region", partial(shared_layer, result, region))
    arguments = {"smoothing_curve": ["predictive"]}
    for name in sorted(set(charts.__all__) - {"Chart"}):
        timed(f"chart: {name}", partial(getattr(charts, name), result, *arguments.get(name, [])))
    for name, export in available_exports(result).items():
        timed(name, partial(export.make, result))
    timed("reopening run.zip", partial(load, saved_run.to_bytes(result)))


if __name__ == "__main__":
    main(*map(int, sys.argv[1:]))
