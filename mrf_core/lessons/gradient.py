"""Two regimes of slopes, blurred by degrees into a gradient from west to east."""

from dataclasses import dataclass, replace

import numpy as np
import pandas as pd
import shapely

from mrf_core.api import Result, analyse
from mrf_core.model.arrays import Floats
from mrf_core.model.settings import parse_settings
from mrf_core.study.designs import simulate_states
from mrf_core.study.states import state_shapes

SLOPES = (1.0, 3.0)  # of the western regime and the eastern
NOISE = 3.0
_LAMBDA = 1  # one value, so that a move of the slider takes about a second


@dataclass(frozen=True)
class Blurred:
    place: Floats  # each state's longitude
    slopes: Floats  # the true ones
    result: Result


def true_slopes(place: Floats, blur: float) -> Floats:
    """A step at 0, and a straight line at 1. Each regime has half of the states."""
    steps = np.array(SLOPES)[place.argsort().argsort() * len(SLOPES) // len(place)]
    line = np.polyval(np.polyfit(place, steps, 1), place)
    return steps + blur * (line - steps)


def blurred(blur: float, noise: float = NOISE, draw: int = 0, named: bool = False) -> Blurred:
    """One `draw` keeps its random numbers, so that the slider changes only the true slopes."""
    place = shapely.get_x(shapely.centroid(state_shapes().geometry.to_numpy()))
    slopes, rng = true_slopes(place, blur), np.random.default_rng(draw)
    lines = np.column_stack([np.zeros(len(place)), slopes])
    dataset = simulate_states(np.arange(len(place)), lines, rng, sigma2=1)
    dataset = replace(dataset, y=dataset.y + noise * rng.standard_normal(dataset.y.shape))
    if named:
        sides = np.where(place > np.median(place), "East", "West")
        dataset = replace(dataset, sides=pd.Series(sides, dataset.ids, name="side"))
    settings = parse_settings(region_effects=True, time_effects=True, lam=_LAMBDA, chains=2)
    return Blurred(place, slopes, analyse(dataset, settings, threads=1))
