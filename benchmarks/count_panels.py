"""Small panels of counts, and their exact posteriors by importance sampling over partitions."""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np
import pandas as pd
from numpy.random import Generator
from numpy.typing import NDArray
from scipy import optimize, stats
from scipy.special import betaln, logsumexp, softmax

from mrf_core.model.arrays import Floats, Ints
from mrf_core.model.dataset import Dataset
from mrf_core.model.partition import PartitionPrior
from mrf_core.model.settings import Settings
from mrf_core.sampler.counts import problem as model

_DEGREES = 5


class Exact(NamedTuple):
    partitions: Ints  # (partitions, N)
    probability: Floats
    slopes: Floats  # (N, P) posterior means
    controls: Floats
    root_dispersion: float
    log_evidence: float
    least_effective: float  # the effective sample size of the worst partition that matters


def count_dataset(
    y: Floats,
    x: Floats,
    edges: NDArray[np.integer],
    exposure: Floats | None = None,
    control: Floats | None = None,
) -> Dataset:
    """Cells are missing where y is NaN."""
    blank, ids = 0.0 * y, [f"r{region:05d}" for region in range(len(y))]
    return Dataset(
        ids=pd.Index(ids, name="id"),
        names=tuple(ids),
        times=np.arange(float(y.shape[1])),
        time_labels=tuple(map(str, range(y.shape[1]))),
        y=y + blank,
        x=x + blank[:, :, None],
        y_name="y",
        x_names=tuple(f"x{column + 1}" for column in range(x.shape[2])),
        edges=np.asarray(edges, np.int32),
        controls={} if control is None else {"w": control + blank},
        exposure=None if exposure is None else exposure + blank,
        exposure_name=None if exposure is None else "people",
    )


def draw_counts(rng: Generator, mean: Floats, dispersion: float) -> Floats:
    noise = rng.gamma(1 / dispersion, dispersion, mean.shape) if dispersion else 1.0
    return rng.poisson(mean * noise).astype(float)


def exact_posterior(
    dataset: Dataset, settings: Settings, prior: PartitionPrior, samples: int = 20_000
) -> Exact:
    """Takes from the sampler only what defines the priors: offsets, and each region's weights."""
    rng, panel = np.random.default_rng(0), model.build_problem(dataset, settings).panel
    partitions, slopes = np.array(list(_partitions(len(dataset.y)))), dataset.x.shape[2]
    seen = np.isfinite(dataset.y)
    log_weights, means, effective = [], [], []
    for labels in partitions:
        design, sd, readout = _design(dataset, settings, panel.projector, labels)
        evidence, mean, size = _integrate(
            rng, dataset.y[seen], panel.offset[seen], design[seen], sd, samples
        )
        inside = (labels[dataset.edges[:, 0]] == labels[dataset.edges[:, 1]]).sum()
        cohesion = prior.log_h[np.bincount(labels)].sum()
        log_weights.append(evidence + prior.lam * inside + prior.log_v[labels.max() + 1] + cohesion)
        means.append(np.r_[readout @ mean[:-1], mean[-1]])
        effective.append(size)
    probability = softmax(log_weights)
    mean, split = probability @ means, len(dataset.y) * slopes
    return Exact(
        partitions,
        probability,
        mean[:split].reshape(len(dataset.y), slopes),
        mean[split:-1],
        mean[-1],
        logsumexp(log_weights),
        np.array(effective)[probability > 0.01].min(),
    )


def _partitions(count: int) -> Iterator[list[int]]:
    if count == 1:
        yield [0]
        return
    for labels in _partitions(count - 1):
        for new in range(max(labels) + 2):
            yield [*labels, new]


def _design(
    dataset: Dataset, settings: Settings, projector: Floats, labels: Ints
) -> tuple[Floats, Floats, Floats]:
    """One regression for the whole panel: its columns, their prior standard deviations, and the
    matrix that gives each region's slopes and then the controls' from its coefficients.
    """
    regions, periods, slopes = dataset.x.shape
    basis = np.array([np.ones(periods), np.linspace(-1, 1, periods)])[: projector.shape[1]]
    everywhere, each_time = np.ones((regions, periods)), np.eye(periods)
    columns: list[Floats] = []
    sd: list[float] = []
    readout: list[Floats] = []

    def add(values: Floats, members: Floats, prior_sd: float, variable: int | None = None) -> None:
        gives = np.zeros(regions * slopes + len(dataset.controls))
        if variable is not None:
            spread = np.nanstd(values)
            values = np.nan_to_num(values - np.nanmean(values)) / spread
            if variable < slopes:
                gives[variable : regions * slopes : slopes] = members / spread
            else:
                gives[(regions - 1) * slopes + variable] = 1 / spread
        values = values - np.einsum("irt,it->ir", projector, values) @ basis
        columns.append(values * members[:, None])
        sd.append(prior_sd)
        readout.append(gives)

    clusters = np.eye(labels.max() + 1)[labels].T
    for members in clusters:
        if not settings.region_effects:
            add(everywhere, members, model.LEVEL_SD)
        for slope in range(slopes):
            add(dataset.x[..., slope], members, model.SLOPE_SD, slope)
    sharing = clusters if settings.paths else np.ones((1, regions))
    for members in sharing if settings.time_effects else ():
        for dummy in each_time:
            add(everywhere * dummy, members, model.TIME_SD)
    for number, control in enumerate(dataset.controls.values()):
        add(control, np.ones(regions), model.SLOPE_SD, slopes + number)
    for member in np.eye(regions):
        for shape, prior_sd in zip(basis, (model.LEVEL_SD, model.TREND_SD), strict=False):
            columns.append(np.outer(member, shape))
            sd.append(prior_sd)
            readout.append(0.0 * readout[0])
    return np.dstack(columns), np.array(sd), np.transpose(readout)


def _integrate(
    rng: Generator, y: Floats, offset: Floats, design: Floats, sd: Floats, samples: int
) -> tuple[float, Floats, float]:
    """The log evidence, the means of the coefficients and of √φ, and the effective sample size.

    log φ is stratified, and the coefficients are drawn about their mode in each stratum.
    """

    def log_density(beta: Floats, log_phi: Floats) -> Floats:
        eta, size = offset + beta @ design.T, np.exp(-log_phi)[:, None]
        odds = eta + log_phi[:, None]
        cells = y * odds - (y + size) * np.logaddexp(0, odds)
        cells -= betaln(size, y + 1) + np.log(y + size)
        of_phi = log_phi / 2 - np.exp(log_phi / 2) - np.log(2)
        return cells.sum(axis=1) + stats.norm.logpdf(beta, scale=sd).sum(axis=1) + of_phi

    def laplace(log_phi: float, start: Floats) -> tuple[Floats, Floats]:
        phi = np.exp(log_phi)

        def derivatives(beta: Floats) -> tuple[Floats, Floats]:
            mean = np.exp(offset + design @ beta)
            weight = mean * (1 + phi * y) / (1 + phi * mean) ** 2
            gradient = beta / sd**2 - design.T @ ((y - mean) / (1 + phi * mean))
            return gradient, design.T * weight @ design + np.diag(sd**-2.0)

        mode = optimize.minimize(
            lambda beta: -log_density(beta[None], np.array([log_phi]))[0],
            start,
            jac=lambda beta: derivatives(beta)[0],
            hess=lambda beta: derivatives(beta)[1],
            method="trust-exact",
        ).x
        return mode, np.linalg.cholesky(np.linalg.inv(derivatives(mode)[1]))

    edges, mode = np.arange(4.0, -25.0, -1.0), np.zeros(len(sd))
    fits, rough = [], []
    for top in edges:
        mode, root = laplace(top - 0.5, mode)
        fits.append((mode, root))
        rough.append(log_density(mode[None], np.array([top - 0.5]))[0] + _log_det(root))
    points, log_weights = [], []
    shares = 0.9 * softmax(rough) + 0.1 / len(edges)
    standard = stats.multivariate_t(np.zeros(len(sd)), 1.0, df=_DEGREES + len(sd))
    for top, (mode, root), share in zip(edges, fits, shares, strict=True):
        count = int(share * samples) + 2
        unit, log_phi = standard.rvs(count, rng).reshape(count, -1), top - rng.random(count)
        beta = mode + 1.1 * unit @ root.T
        log_q = standard.logpdf(unit) - _log_det(1.1 * root)
        log_weights.append(log_density(beta, log_phi) - log_q - np.log(count))
        points.append(np.column_stack([beta, np.exp(log_phi / 2)]))
    weights = softmax(np.concatenate(log_weights))
    evidence = logsumexp(np.concatenate(log_weights))
    return evidence, weights @ np.vstack(points), 1 / (weights @ weights)


def _log_det(root: Floats) -> float:
    return float(np.log(np.diag(root)).sum())
