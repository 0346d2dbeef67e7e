"""Successes out of trials: beta-binomial, with a logit link.

With dispersion φ, a cell's chance of success is Beta(p/φ, (1 - p)/φ), so two of its trials have
correlation φ/(1 + φ).
"""

import numpy as np
from scipy.special import betaln, expit, logit

from mrf_core.families.family import Family, Measure, Ratio, Rule, Scatter, Size, is_count
from mrf_core.model.arrays import Floats

_BINOMIAL = 1e-8  # a dispersion too small to matter
_CERTAIN = 1e-12  # how near a chance may come to 0 or 1


def _variance(mean: Floats, dispersion: Floats, trials: Floats) -> Floats:
    return mean * (1 - mean / trials) * (1 + trials * dispersion) / (1 + dispersion)


def _shapes(mean: Floats, dispersion: Floats | float, trials: Floats) -> Floats:
    chance = np.clip(mean / trials, _CERTAIN, 1 - _CERTAIN)
    return np.array([chance, 1 - chance]) / np.maximum(dispersion, _BINOMIAL)


def _log_likelihood(y: Floats, mean: Floats, dispersion: float, trials: Floats) -> float:
    a, b = _shapes(mean, dispersion, trials)
    return float((betaln(a + y, b + trials - y) - betaln(a, b)).sum())


def _interval(mean: Floats, dispersion: Floats, trials: Floats) -> Floats:
    """The beta-binomial's own quantiles take a sum over the trials, which may be millions.

    So the cell's share, kept half a success from the ends, is taken as beta with its variance.
    """
    from scipy.special import betaincinv

    chance = np.clip(mean / trials, _CERTAIN, 1 - _CERTAIN)
    centre = (trials * chance + 0.5) / (trials + 1)
    variance = (_variance(trials * chance, dispersion, trials) + 1 / 12) / (trials + 1) ** 2
    size = centre * (1 - centre) / variance - 1
    ends = [betaincinv(centre * size, (1 - centre) * size, end) for end in (0.025, 0.975)]
    return np.minimum(np.floor((trials + 1) * np.array(ends)), trials)


BINOMIAL = Family(
    name="binomial",
    title="Successes out of trials, or 0 and 1",
    outcomes="successes",
    example="a number of voters, vaccinated children or pupils who pass, or is 0 or 1",
    model="a beta-binomial regression",
    link_name="logit",
    link=logit,
    inverse_link=expit,
    counted=True,
    size=Size(
        argument="trials",
        meaning="how many could have been successes",
        help="How many could have been successes, such as all pupils or all who may vote.",
        absent="each row is one trial, and the response is 0 or 1",
        phrase="out of {size}",
        method="{size} was the number of trials",
        divides=True,
        adds_up=True,
    ),
    rules=(
        Rule(
            problem="As successes, {y} must be whole numbers, 0 or more",
            holds=lambda y, trials: is_count(y),
        ),
        Rule(
            problem="The trials {size} must be whole numbers, 0 or more",
            holds=lambda y, trials: is_count(trials),
            about="size",
        ),
        Rule(
            problem="The successes {y} cannot exceed the trials {size}",
            holds=lambda y, trials: y <= trials,
            when="sized",
        ),
        Rule(
            problem="With no column of trials, each row is one trial, so {y} must be 0 or 1",
            holds=lambda y, trials: y <= trials,
            when="unsized",
        ),
    ),
    measure=Measure(
        noun="share", unit="{y} as % of {size}", subject="the odds of {y}", bases=(100,)
    ),
    bare_measure=Measure(noun="share", unit="% {y}", subject="the odds of {y}", bases=(100,)),
    ratio=Ratio(noun="odds ratio", scale="log odds", points="percentage points"),
    smoothed="share",
    dispersion="Dispersion",
    dispersion_meaning="How much more the successes vary than binomial ones would. 0 is no more.",
    scatter=Scatter(variance=_variance, log_likelihood=_log_likelihood, interval=_interval),
)
