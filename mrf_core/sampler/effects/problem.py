"""Cells and their error model, as the arrays that every chain shares."""

from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from mrf_core.model.arrays import Floats, Ints
from mrf_core.model.graph import Graph, build_graph, edge_array, neighbour_sums
from mrf_core.model.settings import Settings
from mrf_core.regression.cells import RESPONSE, Cells, effect_count
from mrf_core.regression.error_model import ErrorModel
from mrf_core.regression.least_squares import LeastSquares
from mrf_core.regression.whitening import Whitened, inverse_root, whiten
from mrf_core.sampler.effects.design import Design, Shared

_CONTROL_PRECISION = 1e-8  # in periods' worth of data: flat
_NOISE_SHAPE = 2.0
_CELLS_AT_ONCE = 2_000_000


@dataclass(frozen=True, eq=False)
class Problem:
    """Coefficients and paths are departures from the fit of all regions together.

    The sampler's coefficients are along axes that are uncorrelated over the panel.
    """

    cells: Cells
    errors: ErrorModel
    varying: Ints
    design: Design
    shared: Shared
    graph: Graph
    response: Floats  # (N, periods) the residuals of the pooled fit
    pooled: Floats  # its coefficients: those of `varying`, then of the controls
    axes: Floats  # (varying, width): the coefficients that one step along each axis gives
    log_constant: Floats  # (N,) what each region's log density lacks in the sampler


def build_problem(
    cells: Cells, edges: NDArray[np.integer], settings: Settings, errors: ErrorModel
) -> Problem:
    varying, regions = cells.varying(settings), len(cells.values)
    by_time = bool(settings.time_effects)
    noise = errors.noise_in(cells)
    data = whiten(cells, errors.persistence, effect_count(settings), noise, by_time)
    pooled = LeastSquares(data, np.zeros(regions, np.int64), varying, cells.controls, by_time)
    columns = data.values[:, :, np.r_[varying, cells.controls]]
    if settings.paths:  # the paths can take up whatever all regions share
        columns = data.less_time_effects(columns)
    width, count = len(varying), max(int(data.present.sum()), 1)
    axes = _axes(columns[:, :, :width], count)
    columns[:, :, :width] = x = columns[:, :, :width] @ axes
    graph = build_graph(regions, edge_array(edges))
    diagonal, link = _precision(data, edges, errors)
    source = np.repeat(np.arange(regions), np.diff(graph.start))[: None if link else 0]
    grams = (x * diagonal[:, :, None]).transpose(0, 2, 1) @ x
    path = data.values.shape[1] if settings.paths else 0
    typical = np.median(noise) ** 2
    precision = np.r_[
        np.full(path, 1 / (errors.path_variance * typical)),
        _coefficient_precision(x, pooled.residuals, settings.priors.precision),
    ]
    design = Design(
        columns=np.ascontiguousarray(columns.transpose(0, 2, 1)),
        width=width,
        path=path,
        periods=data.present.sum(axis=1).astype(float),
        gain=data.gain,
        pattern=np.ascontiguousarray(data.pattern),
        basis=np.ascontiguousarray(data.basis),
        basis_grams=data.basis[:, :, :path].transpose(0, 2, 1) @ data.basis[:, :, :path],
        diagonal=diagonal,
        link=link,
        grams=grams,
        link_grams=-link * x[source].transpose(0, 2, 1) @ x[graph.neighbour[: len(source)]],
        precision=precision,
        shape=_NOISE_SHAPE if settings.noise == "cluster" else 0.0,
    )
    shared = _shared(data, design, edges, settings.time_effects is True)
    per_period = np.log(diagonal / (2 * np.pi)) / 2 - np.log(cells.spread[RESPONSE])
    constant = data.log_jacobian + (data.present * per_period).sum(axis=1)
    response = np.ascontiguousarray(pooled.residuals)
    return Problem(
        cells, errors, varying, design, shared, graph, response, pooled.coefficients, axes, constant
    )


def _axes(x: Floats, count: int) -> Floats:
    """Along them, an average period has information 1."""
    gram = np.einsum("nta,ntb->ab", x, x) / count
    size = np.sqrt(np.where(np.diag(gram) > 1e-20, np.diag(gram), np.inf))
    return inverse_root(gram / np.outer(size, size)) / size[:, None]


def _coefficient_precision(x: Floats, response: Floats, periods_worth: float) -> Floats:
    """The prior is worth `periods_worth` periods, unless regions differ by more than that."""
    information, score = (x**2).sum(axis=1), np.einsum("ntc,nt->nc", x, response)
    spread = (score**2 / (information + 1)).sum(axis=0) / (information.sum(axis=0) + 1)
    return np.minimum(periods_worth, 1 / (4 * spread + 1e-12))


def _precision(
    data: Whitened, edges: NDArray[np.integer], errors: ErrorModel
) -> tuple[Floats, float]:
    """The diagonal of Ω, and minus its entry for neighbours."""
    pull, scale = errors.spatial
    if pull == 0:
        return np.ones(data.present.shape), 0.0
    counts = neighbour_sums(edges, data.present.astype(float))
    diagonal = np.where(counts > 0, scale * counts, 1.0)
    # A period that a region lacks must count for nothing, whatever its neighbours have.
    return np.where(data.present, diagonal, 1e100), scale * pull


def _shared(data: Whitened, design: Design, edges: NDArray[np.integer], by_time: bool) -> Shared:
    regions, columns = np.arange(len(data.values)), design.columns.transpose(0, 2, 1)
    length, count = columns.shape[1:]

    def weighted(values: Floats) -> Floats:
        own = np.where(data.present, design.diagonal, 0.0)[:, :, None] * values
        return own - design.link * neighbour_sums(edges, values) if design.link else own

    gram = np.einsum("nta,ntb->ab", columns, weighted(columns))
    controls = _CONTROL_PRECISION * (np.diag(gram)[design.width :] / design.periods.sum() + 1e-12)
    if not by_time:
        return Shared(np.empty((0, length)), np.zeros((count, length)), gram, controls)
    if len(data.basis) == 1:  # periods do not mix
        gains = np.broadcast_to(data.gain[:, None, None], (len(regions), length, 1))
        time_gram = np.diag((gains * weighted(gains)).sum(axis=(0, 2)))
    else:
        pieces = -(-len(regions) * length**2 // _CELLS_AT_ONCE)
        parts = np.array_split(np.eye(length), min(pieces, length), axis=1)
        time_gram = np.hstack(
            [data.gathered(weighted(data.spread_out(part, regions)), regions) for part in parts]
        )
    root = inverse_root(time_gram)
    along = root @ data.gathered(weighted(columns), regions)
    # The time effects leave alone whatever is a column already, such as the intercept.
    axes, shares, _ = np.linalg.svd(along @ inverse_root(gram), full_matrices=False)
    taken = axes[:, shares > 1 - 1e-9]
    root, along = root - taken @ (taken.T @ root), along - taken @ (taken.T @ along)
    overlap = np.ascontiguousarray(along.T @ root)
    return Shared(np.ascontiguousarray(root), overlap, gram - along.T @ along, controls)
