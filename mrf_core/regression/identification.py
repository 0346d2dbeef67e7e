"""What a model's effects leave of each covariate, and the refusal of impossible models."""

from dataclasses import replace

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from mrf_core.errors import InputError
from mrf_core.model.arrays import Floats
from mrf_core.model.dataset import Dataset
from mrf_core.model.settings import Settings, is_papers_model
from mrf_core.regression.cells import RESPONSE, Cells, effect_count
from mrf_core.regression.whitening import INDEPENDENT, whiten

NOTHING = 1e-12  # of a column's variance


def products_left(cells: Cells, effects: int, by_time: bool) -> Floats:
    """The mean cross products of the covariates, controls and y, less such effects."""
    plain = replace(cells, weights=np.sign(cells.weights))
    data = whiten(plain, INDEPENDENT, effects, 1.0, by_time)
    values = (data.less_time_effects(data.values) if by_time else data.values)[:, :, 1:]
    return np.tensordot(values, values, ([0, 1], [0, 1])) / plain.weights.sum()


def variance_left(cells: Cells, effects: int, by_time: bool) -> Floats:
    """For each covariate, control and y: what such effects leave of its variance of 1."""
    return np.diag(products_left(cells, effects, by_time))


def check_model(dataset: Dataset, settings: Settings) -> None:
    effects, cells = effect_count(settings), Cells.of(dataset)
    if isinstance(settings.clusters, int) and settings.clusters > len(dataset.ids):
        raise InputError(
            f"{len(dataset.ids)} regions cannot make {settings.clusters} clusters. Ask for fewer."
        )
    if not settings.spread and (dataset.sides is not None or dataset.explanatory is not None):
        raise InputError(
            "A named border, or variables that explain the differences, need spread within "
            "clusters. Turn spread on, with the default sampler."
        )
    sides = dataset.sides
    if sides is not None and not np.ptp(pd.factorize(sides)[0][dataset.edges], 1).any():
        raise InputError(
            f"No two neighbours differ in {sides.name}, so it draws no line. Choose sides "
            "that touch, or link them as neighbours."
        )
    if is_papers_model(settings, dataset):
        return
    if settings.sampler == "paper":
        raise InputError(
            "The published sampler fits only the paper's model, with no effects, weights, spread "
            "or other family. Use the default sampler."
        )
    if settings.question == "slopes" and not dataset.x_names:
        raise InputError(
            "With a level for each region and no covariate, clusters have nothing to share. "
            "Add a covariate, or ask about paths over time."
        )
    own = "level and trend" if effects == 2 else "level"
    if (cells.weights > 0).sum(axis=1).max() <= effects:
        raise InputError(
            f"A {own} for each region needs at least {effects + 1} times in a region. "
            "Use a longer period, or leave out the region effects."
        )
    names = [*dataset.x_names, *dataset.controls, dataset.y_name]
    within = variance_left(cells, effects, by_time=False)
    for name in np.compress((within < NOTHING) & (effects > 0), names):
        raise InputError(
            f"Each region's own {own} accounts for all of {name}, which leaves nothing to "
            "estimate from. Choose another variable, or leave out the region effects."
        )
    if settings.time_effects:
        absorbed = variance_left(cells, effects, by_time=True) < NOTHING
        # Shared time effects still leave the differences between clusters in a covariate's slope.
        absorbed[: 0 if settings.paths else cells.covariates] = False
        absorbed[RESPONSE] &= len(dataset.ids) > 1
        for name in np.compress(absorbed, names):
            raise InputError(
                f"{name} moves alike in all regions, so the time effects account for all of it. "
                "Choose another variable, or leave out the time effects."
            )


def known_slopes(dataset: Dataset, settings: Settings) -> NDArray[np.bool_]:
    """(N, covariates): whether a region's own data speak to its slope.

    They do not where a covariate that moves in other regions stands still, as a policy does where
    it never came. One that moves in no region has slopes only across regions, which all share in.
    """
    cells, effects = Cells.of(dataset), max(effect_count(settings), 1)
    plain = replace(cells, weights=np.sign(cells.weights))
    within = whiten(plain, INDEPENDENT, effects, by_time=False).values[:, :, cells.slopes]
    moves = (within**2).sum(axis=1) > NOTHING
    return moves | ~moves.any(axis=0)
