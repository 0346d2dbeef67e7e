"""The paper's eight data generating processes, and panels like them for any clusters."""

from dataclasses import dataclass

import numpy as np

from mrf_core.model.arrays import Floats, Ints
from mrf_core.model.covariance import error_covariance
from mrf_core.model.dataset import Dataset
from mrf_core.model.settings import whole
from mrf_core.study.states import state_edges, state_shapes

LENGTH = 20
SIGMA2, ALPHA, ELL = 36.0, 0.1, 10.0
X_LIMIT = 5.0

# The states of every cluster but the last, which takes the rest.
_SCENARIOS = {
    1: (
        "AZ CA ID MT NV OR UT WA WY CT DE ME MD MA NH NJ NY NC OH PA RI SC VT VA WV",
        "CO IL IN IA KS MI MN MO NE ND SD WI",
    ),
    2: ("AR AZ CA CO IA ID KS LA MN MO MT ND NE NM NV OK OR SD TX UT WA WY",),
}


@dataclass(frozen=True)
class Design:
    scenario: int
    coefficients: tuple[tuple[float, float], ...]  # each cluster's intercept and slope
    jitter: float  # the variance of both coefficients among the first cluster's states

    @property
    def slopes_differ(self) -> bool:
        return len({slope for _, slope in self.coefficients}) > 1

    @property
    def description(self) -> str:
        differences = "levels and slopes" if self.slopes_differ else "levels"
        noise = "strong" if self.jitter >= 0.1 else "weak"
        return f"{len(self.coefficients)} clusters, {differences} differ, {noise} noise"


DESIGNS = {
    1: Design(1, ((0, 1), (28, 1), (-28, 1)), 0.1),
    2: Design(1, ((0, 1), (28, 1), (-28, 1)), 0.01),
    3: Design(2, ((14, 1), (-14, 1)), 0.1),
    4: Design(2, ((14, 1), (-14, 1)), 0.01),
    5: Design(1, ((0, 5), (-20, 4), (20, 6)), 0.1),
    6: Design(1, ((0, 5), (-20, 4), (20, 6)), 0.01),
    7: Design(2, ((10, 5), (-10, 4)), 0.1),
    8: Design(2, ((10, 5), (-10, 4)), 0.01),
}


def simulate(design: int, replication: int, seed: int = 0) -> tuple[Dataset, Ints]:
    """One data set of a design, and its true clusters, numbered from 0."""
    chosen = DESIGNS[whole("design", design, 1, len(DESIGNS))]
    labels = scenario_labels(chosen.scenario)
    rng = np.random.default_rng([seed, design, replication])
    return simulate_states(labels, np.array(chosen.coefficients), rng, jitter=chosen.jitter), labels


def scenario_labels(scenario: int) -> Ints:
    clusters = _SCENARIOS[scenario]
    ids = state_shapes().index
    labels = np.full(len(ids), len(clusters), dtype=np.int64)
    for cluster, states in enumerate(clusters):
        labels[ids.isin(states.split())] = cluster
    return labels


def simulate_states(
    labels: Ints,
    coefficients: Floats,
    rng: np.random.Generator,
    *,
    jitter: float = 0.0,
    sigma2: float = SIGMA2,
    length: int = LENGTH,
) -> Dataset:
    """A panel on the 48 states, given their clusters and each cluster's intercept and slope."""
    beta = coefficients[labels].astype(float)
    beta += (labels == 0)[:, None] * rng.normal(0, np.sqrt(jitter), beta.shape)
    x = rng.uniform(-X_LIMIT, X_LIMIT, (len(labels), length))
    errors = draw_errors(len(labels), length, sigma2, ALPHA, ELL, rng)
    shapes = state_shapes()
    return Dataset(
        ids=shapes.index,
        names=tuple(shapes["name"]),
        times=np.arange(1.0, length + 1),
        time_labels=tuple(str(time) for time in range(1, length + 1)),
        y=beta[:, :1] + beta[:, 1:] * x + errors,
        x=x[:, :, None],
        y_name="y",
        x_names=("x",),
        edges=state_edges(),
        shapes=shapes,
    )


def draw_errors(
    count: int, length: int, sigma2: float, alpha: float, ell: float, rng: np.random.Generator
) -> Floats:
    """Independent series of the model's errors, one a row, at evenly spaced times."""
    factor = np.linalg.cholesky(error_covariance(np.linspace(-1, 1, length), sigma2, alpha, ell))
    return rng.standard_normal((count, length)) @ factor.T
