"""Maps with known regimes, whose regions' own regressions overlap."""

from dataclasses import replace

import numpy as np
import pandas as pd
from numpy.random import Generator
from numpy.typing import NDArray

from mrf_core.model.arrays import Floats, Ints
from mrf_core.model.covariance import error_covariance
from mrf_core.model.dataset import Dataset


def grid(rows: int, columns: int, queen: bool = True) -> tuple[Floats, NDArray[np.int32]]:
    """Each cell's centre, and the edges."""
    cell = np.arange(rows * columns).reshape(rows, columns)
    pairs = [(cell[:, :-1], cell[:, 1:]), (cell[:-1], cell[1:])]
    if queen:
        pairs += [(cell[:-1, :-1], cell[1:, 1:]), (cell[:-1, 1:], cell[1:, :-1])]
    edges = np.concatenate([np.column_stack([a.ravel(), b.ravel()]) for a, b in pairs])
    centres = np.column_stack(np.divmod(cell.ravel(), columns)).astype(float)
    return centres, np.unique(edges, axis=0).astype(np.int32)


def patches(centres: Floats, count: int, rng: Generator) -> Ints:
    """Contiguous patches of uneven size, around seeds that are kept somewhat apart."""
    seeds = centres[rng.integers(len(centres), size=1)]
    while len(seeds) < count:
        tried = centres[rng.integers(len(centres), size=4)]
        gaps = np.linalg.norm(tried[:, None] - seeds, axis=2).min(axis=1)
        seeds = np.vstack([seeds, tried[gaps.argmax()]])
    return np.linalg.norm(centres[:, None] - seeds, axis=2).argmin(axis=1)


def regimes(count: int, separation: float, rng: Generator) -> Floats:
    """Rows of (intercept, slope, σ², α, ℓ), on a lattice in the two coefficients.

    With 12 times, one region's estimates have standard errors near 0.9 and 0.2. Next-door
    regimes are `separation` of them apart.
    """
    side = int(np.ceil(np.sqrt(count)))
    steps = np.column_stack(np.divmod(rng.permutation(count), side)) * separation
    return np.column_stack([1 + steps * [0.9, 0.2], np.tile([1.0, 0.4, 1.0], (count, 1))])


def panel(
    edges: NDArray[np.int32], labels: Ints, parameters: Floats, length: int, rng: Generator
) -> Dataset:
    """Draws from the model. `parameters` has a row of (β..., σ², α, ℓ) for each label."""
    times = np.linspace(-1, 1, length)
    x = rng.normal(size=(len(labels), length, parameters.shape[1] - 4))
    y = rng.normal(size=(len(labels), length))
    for label, (*beta, sigma2, alpha, ell) in enumerate(parameters):
        own = labels == label
        root = np.linalg.cholesky(error_covariance(times, sigma2, alpha, ell))
        y[own] = beta[0] + x[own] @ np.array(beta[1:]) + y[own] @ root.T
    ids = [f"r{region:05d}" for region in range(len(labels))]
    return Dataset(
        ids=pd.Index(ids, name="id"),
        names=tuple(ids),
        times=np.arange(float(length)),
        time_labels=tuple(map(str, range(length))),
        y=y,
        x=x,
        y_name="y",
        x_names=tuple(f"x{column + 1}" for column in range(x.shape[2])),
        edges=edges,
    )


def regimes_on_grid(
    rows: int, columns: int, count: int, separation: float, length: int = 12, queen: bool = True
) -> tuple[Dataset, Ints]:
    """A panel, and its true labels."""
    rng = np.random.default_rng(0)
    centres, edges = grid(rows, columns, queen)
    truth = patches(centres, count, rng)
    return panel(edges, truth, regimes(count, separation, rng), length, rng), truth


def without_cells(dataset: Dataset, missing: NDArray[np.bool_]) -> Dataset:
    x = np.where(missing[:, :, None], np.nan, dataset.x)
    return replace(dataset, y=np.where(missing, np.nan, dataset.y), x=x)
