"""How much to sample: the λ grid, chains, sweeps and draws kept, and whether it fits in memory."""

import math
from dataclasses import dataclass

import numpy as np
import psutil

from mrf_core.errors import ForCode, InputError, Message
from mrf_core.memory import available_memory
from mrf_core.model.dataset import Dataset
from mrf_core.model.settings import Settings, is_papers_model

_POTTS_GRID = tuple(step / 4 for step in range(9))
_URN_GRID = (0.0, 0.05, 0.1, 0.15, 0.2, 0.3, 0.4, 0.5, 0.6, 0.7, 0.8, 0.9, 1.0)
_APPROACH = (0.5, 0.75, 1.0, 1.25)
_LEAST_APPROACH, _MOST_APPROACH = 40, 150  # sweeps
_CHAINS = 4
_PAPER_SWEEPS = 1000
_LENGTHS = (  # work in a sweep up to; then sweeps for each way of choosing λ
    (1.5e4, {"predictive": 360, "marginal": 3000}),
    (1.2e5, {"predictive": 150, "marginal": 300}),
    (6e5, {"predictive": 150, "marginal": 200}),
    (np.inf, {"predictive": 90, "marginal": 150}),
)
_PLAIN_BUDGET, _PLAIN_DOUBLINGS = 2e8, (2, 8)  # work × sweeps of each chain; at least, and at most
# All regions' coefficients up to; then sweeps. The times cost these sweeps nothing.
_SPREAD_SWEEPS = ((150, 90), (500, 30), (1500, 21), (np.inf, 12))
_BUDGET = 1.5e7  # coefficients × sweeps of each chain: about a minute on two cores
_DOUBLINGS = (3, 8)  # at least, and at most
_FEWEST_FREE = 60  # sweeps: fewer could not pass the check of convergence
_USUAL_CURVES = 4  # of a path
_TYPICAL_LAMBDA = 1.0  # borders are solid, and still move
SCREENING_DOUBLINGS = 2  # from a screening run to a whole one
_LABELS_KEPT = 2e7  # over all λ and chains
_FEWEST_KEPT, _MOST_KEPT = 100, 20_000  # for each λ and chain
_MOST_KEPT_WITH_SPREAD = 2000
LARGE_MAP = 100  # from this many regions on, a chain's start matters


@dataclass(frozen=True)
class Schedule:
    lams: tuple[float, ...]
    approach: tuple[float, ...]  # smaller λ that burn-in passes through on its way to the first
    first_lam: float
    chains: int
    sweeps: int  # for each chain and λ, burn-in included
    kept: int
    thin: int
    screens: bool  # whether each λ gets a short run first, and only the best a whole one
    doublings: int  # of the run that gives the answer, while it has not converged
    spread: bool
    most_kept: int  # a longer run is thinned

    @property
    def burn_in(self) -> int:
        return self.sweeps - self.kept * self.thin

    @property
    def approach_sweeps(self) -> int:
        return min(
            max(self.sweeps, _LEAST_APPROACH) if self.spread else self.burn_in, _MOST_APPROACH
        )

    @property
    def first_run(self) -> tuple[int, int]:
        """The draws kept at every λ, and their thinning."""
        if self.screens:
            return self.kept * self.thin // 2**SCREENING_DOUBLINGS, 1
        return self.kept, self.thin

    @property
    def free_run(self) -> tuple[int, int]:
        """The same for the chains that draw λ."""
        return max(self.kept, _FEWEST_FREE if self.doublings else 0), self.thin

    @property
    def first_sweeps(self) -> int:
        """Before any doubling for convergence."""
        at_each = self.burn_in + math.prod(self.first_run)
        further = math.prod(self.free_run) * (self.spread and len(self.lams) > 1)
        further += 2 * self.screens * self.kept * self.thin
        route = len(self.approach) * self.approach_sweeps + len(self.lams) * at_each
        return self.chains * (route + further)


def plan(dataset: Dataset, settings: Settings) -> Schedule:
    regions = len(dataset.ids)
    potts, published = settings.priors.partition == "potts", settings.sampler == "paper"
    lams = settings.lam or (_POTTS_GRID if potts else _URN_GRID)
    climbs = potts and not published and regions >= LARGE_MAP
    sweeps, doublings, screens = _lengths(dataset, settings)
    chains = settings.chains or _CHAINS
    after_burn_in = sweeps // 2 if published else sweeps - min(sweeps // 3, 2000)
    room = np.clip(_LABELS_KEPT / (regions * chains * len(lams)), _FEWEST_KEPT, _MOST_KEPT)
    if settings.spread:  # each draw keeps every region's coefficients
        room = np.clip(room / 20, _FEWEST_KEPT, _MOST_KEPT_WITH_SPREAD)
    thin = int(np.ceil(after_burn_in / room))
    first, approach = lams[0], tuple(lam for lam in _APPROACH if climbs and lam < lams[0])
    if settings.spread:
        first = typical_lambda(lams) if potts else first
        approach = (min(first, _TYPICAL_LAMBDA),)
    schedule = Schedule(
        lams=lams,
        approach=approach,
        first_lam=first,
        chains=chains,
        sweeps=sweeps,
        kept=after_burn_in // thin,
        thin=thin,
        screens=screens and len(lams) > 1,
        doublings=doublings,
        spread=settings.spread,
        most_kept=int(2 * room) if settings.spread else after_burn_in // thin,
    )
    _check_memory(dataset, settings, schedule)
    return schedule


def typical_lambda(lams: tuple[float, ...]) -> float:
    return min(lams, key=lambda lam: abs(lam - _TYPICAL_LAMBDA))


def _lengths(dataset: Dataset, settings: Settings) -> tuple[int, int, bool]:
    """Sweeps, doublings, and whether to screen."""
    regions, length, covariates = dataset.x.shape
    if settings.sweeps or settings.sampler == "paper":
        return settings.sweeps or _PAPER_SWEEPS, 0, False
    if settings.spread:
        size = regions * (covariates + settings.cluster_levels + _USUAL_CURVES * settings.paths)
        doublings = int(np.clip(math.log2(_BUDGET / size / _FEWEST_FREE), *_DOUBLINGS))
        return next(sweeps for most, sweeps in _SPREAD_SWEEPS if size < most), doublings, False
    work = regions * (length + 40) * (1 + length / 20)
    sweeps = next(row for most, row in _LENGTHS if work < most)[settings.select]
    doublings = int(np.clip(math.log2(_PLAIN_BUDGET / work / sweeps), *_PLAIN_DOUBLINGS))
    # Errors in the marginal likelihood add up along the grid, so every λ needs a whole run.
    return sweeps, doublings, regions >= LARGE_MAP and settings.select == "predictive"


def _check_memory(dataset: Dataset, settings: Settings, schedule: Schedule) -> None:
    (regions, length), published = dataset.y.shape, settings.sampler == "paper"
    width, runs = dataset.regressors.shape[2] + 2, schedule.chains * len(schedule.lams)
    at_once = min(runs if published else schedule.chains, psutil.cpu_count() or 1)
    # Our likelihood's bytes, measured, for each region and each neighbour that shares its errors.
    even = settings.outcome.has_errors and dataset.weights is None and np.isfinite(dataset.y).all()
    own = len(dataset.x_names) + 1 + _USUAL_CURVES * settings.paths
    each = length * (50 * own + (150 if settings.time_effects and not even else 0)) + 24 * own**2
    shares = settings.errors == "gp" and not settings.as_in_the_paper
    # Each part's bytes, and what would shrink it.
    parts = {
        "Use fewer regions, times or covariates.": 56 * regions * length * width
        + bool(dataset.controls) * schedule.chains * 16 * regions * length * width
        + at_once * (24 * length**2 * is_papers_model(settings, dataset) + 8 * regions * width**2)
        + at_once * (not published) * each * (regions + shares * dataset.edges.size),
        "Use fewer chains or values of λ.": runs * regions * (5 * schedule.kept + 8 * width + 64),
        Message(
            "The published sampler starts with a cluster for each region: ",
            ForCode('use sampler="default"', "choose the adaptive sampler"),
            ".",
        ): (at_once * 8 * regions * (regions if published else 100)),
    }
    needed, available = sum(parts.values()), available_memory()
    if needed > available:
        raise InputError(
            f"This fit needs about {needed / 1e9:.1f} GB of memory, and {available / 1e9:.1f} GB "
            f"is free. {max(parts, key=parts.__getitem__)}"
        )
