"""Overlapping regimes on large maps, against rivals: python -m benchmarks.large_maps [1-6]

The rivals cluster each region's own OLS fit, and are told the true number of clusters.
Needs the `benchmarks` extra.
"""

import sys
import tempfile
from collections.abc import Iterator
from pathlib import Path

import numpy as np
import pygeoda
import shapely
from numpy.typing import NDArray
from scipy.sparse import coo_array
from sklearn.cluster import AgglomerativeClustering, KMeans

from benchmarks import real, simulated
from mrf_core.api import analyse
from mrf_core.inputs import prepare
from mrf_core.model.arrays import Floats, Ints
from mrf_core.model.dataset import Dataset
from mrf_core.model.settings import parse_settings
from mrf_core.posterior.partitions import adjusted_rand_index

SEPARATION, LENGTH = 1.5, 12


def maps() -> Iterator[tuple[str, int, Floats, NDArray[np.int32]]]:
    for side, queen, regimes in [(32, False, 3), (40, False, 4), (45, True, 6), (54, True, 8)]:
        name = f"{side} × {side} {'queen' if queen else 'rook'}"
        yield name, regimes, *simulated.grid(side, side, queen)
    # pygeoda crashes on a graph that is in several pieces.
    counties = prepare(**real.arguments("counties"), connect="components")
    assert counties.shapes is not None
    outlines = counties.shapes.loc[counties.ids].to_crs(5070).geometry
    for regimes in (5, 8):
        yield "counties", regimes, shapely.get_coordinates(outlines.centroid), counties.edges


def rivals(dataset: Dataset, clusters: int) -> dict[str, Ints]:
    design = np.concatenate([np.ones_like(dataset.x[:, :, :1]), dataset.x], axis=2)
    fits = (np.linalg.pinv(design) @ dataset.y[:, :, None])[:, :, 0]
    fits = (fits - fits.mean(axis=0)) / fits.std(axis=0)
    count = len(fits)
    links = coo_array((np.ones(len(dataset.edges)), tuple(dataset.edges.T)), (count, count))
    links = (links + links.T).tocsr()
    with tempfile.TemporaryDirectory() as folder:
        path = Path(folder) / "neighbours.gal"
        rows = np.split(links.indices + 1, links.indptr[1:-1])
        lines = [f"{i} {len(row)}\n{' '.join(map(str, row))}" for i, row in enumerate(rows, 1)]
        path.write_text("\n".join([f"0 {count} map id", *lines, ""]))
        weights = pygeoda.read_gal(str(path), [str(i + 1) for i in range(count)])
    columns = fits.T.tolist()
    return {
        "SKATER": pygeoda.skater(clusters, weights, columns)["Clusters"],
        "REDCAP": pygeoda.redcap(clusters, weights, columns, "fullorder-wardlinkage")["Clusters"],
        "Ward": AgglomerativeClustering(clusters, connectivity=links).fit_predict(fits),
        "k-means": KMeans(clusters, n_init=10, random_state=0).fit_predict(fits),
    }


def main() -> None:
    for seed, (name, regimes, centres, edges) in enumerate(maps(), start=1):
        if sys.argv[1:] and str(seed) not in sys.argv[1:]:
            continue
        rng = np.random.default_rng(seed)
        truth = simulated.patches(centres, regimes, rng)
        parameters = simulated.regimes(regimes, SEPARATION, rng)
        dataset = simulated.panel(edges, truth, parameters, LENGTH, rng)
        result = analyse(dataset, parse_settings())
        found = {"mrf-ppm": result.regions["cluster"], **rivals(dataset, regimes)}
        scores = ", ".join(f"{key} {adjusted_rand_index(truth, z):.3f}" for key, z in found.items())
        print(f"{name}, {regimes} regimes: {scores}\n  {result}", flush=True)


if __name__ == "__main__":
    main()
