"""Everything that decides a fit besides the data."""

from collections.abc import Iterable, Mapping
from dataclasses import asdict, dataclass, replace
from numbers import Integral
from typing import Any

import numpy as np

from mrf_core import families
from mrf_core.errors import ForCode, InputError, Message, Option, bad_value
from mrf_core.model.dataset import Dataset
from mrf_core.model.priors import NAMED_PRIORS, Priors, is_number, parse_priors

ERRORS = ("gp", "iid")
SAMPLERS = ("default", "paper")
SELECTIONS = ("predictive", "marginal")
NOISES = ("cluster", "region", "common")
FAMILIES = tuple(families.FAMILIES)
MOST_CLUSTERS = 100
MAX_LAMBDA = 10.0
MAX_LAMBDA_COUNT = 101
MIN_SWEEPS, MAX_SWEEPS = 20, 10_000_000
MAX_CHAINS = 64


@dataclass(frozen=True)
class Settings:
    """Checked, hashable settings. None means that the value follows the problem."""

    priors: Priors
    errors: str
    sampler: str
    lam: tuple[float, ...] | None
    select: str
    sweeps: int | None
    chains: int | None
    seed: int
    region_effects: bool | str = False  # or "trend"
    time_effects: bool | str = False  # or "cluster"
    noise: str = "cluster"
    family: str = "gaussian"
    clusters: int | str = "auto"  # or "all". It chooses what is shown, and changes no draw.
    spread: bool = False  # whether regions differ within a cluster

    @property
    def outcome(self) -> families.Family:
        """The record of `family`."""
        return families.FAMILIES[self.family]

    @property
    def paths(self) -> bool:
        return self.time_effects == "cluster"

    @property
    def cluster_levels(self) -> bool:
        """Whether each cluster has an intercept, which region effects or a path would absorb."""
        return not (self.region_effects or self.paths)

    @property
    def as_in_the_paper(self) -> bool:
        """Whether this is the paper's model, unless the data have weights that vary."""
        extended = self.region_effects or self.time_effects or self.spread
        return not extended and self.noise == "cluster" and self.outcome.has_errors

    @property
    def question(self) -> str:
        """What the regions of a cluster share: "levels" (and slopes), "slopes" or "paths"."""
        return "paths" if self.paths else "slopes" if self.region_effects else "levels"

    def as_arguments(self) -> dict[str, Any]:
        """JSON values that `parse_settings` and `fit` take, and that give these settings."""
        names = {priors: name for name, priors in NAMED_PRIORS.items()}
        return asdict(self) | {
            "priors": names.get(self.priors) or asdict(self.priors),
            "lam": "auto" if self.lam is None else list(self.lam),
        }


def parse_settings(
    *,
    priors: str | Mapping[str, Any] = "default",
    errors: str = "gp",
    sampler: str = "default",
    lam: str | float | Iterable[float] = "auto",
    select: str | None = None,
    sweeps: int | None = None,
    chains: int | None = None,
    seed: int = 0,
    region_effects: bool | str = False,
    time_effects: bool | str = False,
    noise: str | None = None,
    family: str = "gaussian",
    clusters: int | str = "auto",
    spread: bool | None = None,
) -> Settings:
    """With the defaults that do not depend on the data. `resolve` adds those that do."""
    effects, family = bool(region_effects or time_effects), _one_of("family", family, FAMILIES)
    if spread is None:
        is_textbook = (errors, noise) == ("iid", "common")  # as other software fits fixed effects
        spread = (effects and not is_textbook) or not families.FAMILIES[family].has_errors
    if not isinstance(spread, bool | np.bool_):
        raise bad_value("spread", repr(spread), "Use True or False.")
    parsed = parse_priors(priors)
    if select is None:
        select = "predictive" if parsed.partition == "potts" and not spread else "marginal"
    if noise is None:
        noise = "region" if effects or spread else "cluster"
    return Settings(
        priors=parsed,
        errors=_one_of("errors", errors, ERRORS),
        sampler=_one_of("sampler", sampler, SAMPLERS),
        lam=_lambdas(lam),
        select=_one_of("select", select, SELECTIONS),
        sweeps=None if sweeps is None else whole("sweeps", sweeps, MIN_SWEEPS, MAX_SWEEPS),
        chains=None if chains is None else whole("chains", chains, 1, MAX_CHAINS),
        seed=whole("seed", seed, 0, 2**63 - 1),
        region_effects=_switch("region_effects", region_effects, "trend"),
        time_effects=_switch("time_effects", time_effects, "cluster"),
        noise=_one_of("noise", noise, NOISES),
        family=family,
        clusters=parse_clusters(clusters),
        spread=bool(spread),
    )


def resolve(request: Mapping[str, Any], dataset: Dataset) -> Settings:
    """Keywords of `fit`, with None where the user chose nothing, as the model of these data.

    Every front end takes its defaults from here.
    """
    # One period cannot tell a region's own level from its noise.
    needs_spread = len(dataset.times) == 1 and request.get("sampler") != "paper"
    is_named = dataset.sides is not None or dataset.explanatory is not None
    if request.get("spread") is None and (needs_spread or is_named):
        request = {**request, "spread": True}
    return answerable(dataset, parse_settings(**request))


def answerable(dataset: Dataset, settings: Settings) -> Settings:
    """An event study needs no covariate. Without one, all that clusters can share is a path."""
    has_events = any(name.startswith("event(") for name in dataset.controls)
    if settings.question == "slopes" and has_events and not dataset.x_names:
        return replace(settings, time_effects="cluster")
    return settings


def is_papers_model(settings: Settings, dataset: Dataset) -> bool:
    """Whether each cluster has its own error process. Otherwise all have the same persistence."""
    weighted = dataset.weights is not None and np.nanmin(dataset.weights) < np.nanmax(
        dataset.weights
    )
    return settings.as_in_the_paper and not weighted


def parse_clusters(clusters: Any) -> int | str:
    if isinstance(clusters, str) and clusters in ("auto", "all"):
        return clusters
    if not is_number(clusters):
        raise bad_value("clusters", repr(clusters), 'Use "auto", "all" or a whole number.')
    return whole("clusters", clusters, 1, MOST_CLUSTERS)


def _switch(name: str, value: object, further: str) -> bool | str:
    if isinstance(value, bool | np.bool_):
        return bool(value)
    if not isinstance(value, str) or value != further:
        raise bad_value(name, repr(value), f'Use True, False or "{further}".')
    return value


def whole(name: str, value: Any, least: int, most: int) -> int:
    is_whole = is_number(value) and (isinstance(value, Integral) or value == int(value))
    if not is_whole or not least <= value <= most:
        raise bad_value(name, repr(value), f"Give a whole number from {least} to {most:,}.")
    return int(value)


def _one_of(name: str, value: object, choices: tuple[str, ...]) -> str:
    if not isinstance(value, str) or value not in choices:
        raise bad_value(name, repr(value), f"Use one of: {', '.join(choices)}.")
    return value


def _lambdas(lam: Any) -> tuple[float, ...] | None:
    if isinstance(lam, str) and lam == "auto":
        return None
    values = list(lam) if isinstance(lam, Iterable) and not isinstance(lam, str) else [lam]
    if not values or not all(is_number(value) and 0 <= value <= MAX_LAMBDA for value in values):
        raise bad_value(
            "lam",
            repr(lam),
            Message(
                ForCode('Use "auto", a number', "Leave it empty, or give a number"),
                f" from 0 to {MAX_LAMBDA:g}, or a list of them.",
            ),
        )
    if len(values) > MAX_LAMBDA_COUNT:
        raise InputError(
            Message(Option("lam"), f" has {len(values)} values."),
            f"Give at most {MAX_LAMBDA_COUNT}.",
        )
    return tuple(sorted({round(float(value), 10) + 0.0 for value in values}))
