"""Writes exact.json, the exact posteriors of tiny panels: python -m benchmarks.enumeration

Every partition is enumerated, with dense densities and quadrature over α, ℓ and a control's
slope. This shares no code or algebra with the samplers, so it can judge them.
"""

import itertools
import json
from collections.abc import Iterator
from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import NDArray
from scipy import stats
from scipy.special import gammaln, logsumexp

Case = dict[str, Any]
Array = NDArray[Any]
LAMBDAS = (0.0, 0.3, 1.0)
_SLOPES = np.linspace(-3, 4, 71)  # of the control, whose prior is flat


def partitions(count: int) -> Iterator[list[int]]:
    if count == 1:
        yield [0]
        return
    for head in partitions(count - 1):
        for label in range(max(head) + 2):
            yield [*head, label]


def log_urn_weight(sizes: Array, priors: Case) -> float:
    clusters, regions = len(sizes), sizes.sum()
    if priors["partition"] == "potts":
        return 0.0  # its weight depends on λ
    if priors["partition"] == "dp":
        return clusters * np.log(priors["concentration"]) + gammaln(sizes).sum()
    gamma, k = priors["gamma"], np.arange(clusters, 400.0)
    series = gammaln(k + 1) - gammaln(k - clusters + 1)
    series += gammaln(gamma * k) - gammaln(gamma * k + regions)
    log_v = logsumexp(series + stats.poisson.logpmf(k - 1, priors["poisson_rate"]))
    return log_v + (gammaln(sizes + gamma) - gammaln(gamma)).sum()


def log_potts_weight(clusters: Array, energy: Array, rate: float) -> Array:
    """log V^λ(t) of each partition, given every partition's number of clusters and λE."""
    k = np.arange(1, 200.0)[:, None]
    falling = gammaln(k + 1) - gammaln(np.maximum(k - clusters, 0) + 1)
    falling[k < clusters] = -np.inf
    log_z = logsumexp(falling + energy, axis=1, keepdims=True)
    return logsumexp(stats.poisson.logpmf(k - 1, rate) + falling - log_z, axis=0)


def gamma_nodes(shape: float, rate: float, count: int = 44) -> tuple[Array, Array]:
    law = stats.gamma(shape, scale=1 / rate)
    values = np.geomspace(law.ppf(1e-7), law.isf(1e-9), count)
    weights = law.logpdf(values) + np.log(values)
    return values, weights - logsumexp(weights)


def cluster_evidence(rows: Array, case: Case, slopes: Array) -> tuple[Array, Array]:
    """The log marginal likelihood and the posterior mean of β, at each slope of the control."""
    (region, t, y, x, control), priors = rows.T, case["priors"]
    design, mean, eye = np.column_stack([np.ones(len(y)), x]), priors["mu0"], np.eye(len(y))
    noise, weights = eye[None], np.zeros(1)
    if case["errors"] == "gp":
        alpha, of_alpha = gamma_nodes(priors["a1"], priors["b1"])
        ell, of_ell = gamma_nodes(priors["a2"], priors["b2"])
        lags, together = t[:, None] - t, region[:, None] == region
        correlation = np.exp(-(lags**2) / (2 * ell[:, None, None])) * together
        noise = (correlation[:, None] + alpha[:, None, None] * eye).reshape(-1, len(y), len(y))
        weights = (of_ell[:, None] + of_alpha).ravel()
    scale = noise + design @ design.T / priors["precision"]
    residuals = (y - design @ mean)[:, None] - control[:, None] * slopes
    solved = np.linalg.inv(scale) @ residuals
    a0, b0, half = priors["a0"], priors["b0"], len(y) / 2
    constant = gammaln(a0 + half) - gammaln(a0) + a0 * np.log(b0) - half * np.log(2 * np.pi)
    joint = (weights + constant - np.linalg.slogdet(scale)[1] / 2)[:, None]
    joint = joint - (a0 + half) * np.log(b0 + (solved * residuals).sum(axis=1) / 2)
    total = logsumexp(joint, axis=0)
    averaged = np.einsum("ns,nts->st", np.exp(joint - total), solved)
    return total, mean + averaged @ design / priors["precision"]


def solve(case: Case) -> list[Case]:
    ids, priors, controlled = case["ids"], case["priors"], "w" in case["columns"]
    rows = np.array([[ids.index(name), *values, 0.0][:5] for name, *values in case["rows"]])
    slopes = _SLOPES if controlled else np.zeros(1)
    fits: dict[tuple[int, ...], Any] = {(): (0.0, None)}
    for size in range(1, len(ids) + 1):
        for group in itertools.combinations(range(len(ids)), size):
            fits[group] = cluster_evidence(rows[np.isin(rows[:, 0], group)], case, slopes)
    labels = np.array(list(partitions(len(ids))))
    groups = [[tuple(np.flatnonzero(z == c).tolist()) for c in range(z.max() + 1)] for z in labels]
    urn = np.array([log_urn_weight(np.bincount(z), priors) for z in labels])
    inside = [labels[:, ids.index(a)] == labels[:, ids.index(b)] for a, b in case["edges"]]
    edges = np.sum(inside, axis=0)
    beta = np.array([[fits[own[c]][1] for c in z] for z, own in zip(labels, groups, strict=True)])

    def likelihood(without: int | None = None) -> Array:
        kept = [[tuple(i for i in group if i != without) for group in own] for own in groups]
        return np.array([sum(fits[group][0] for group in own) for own in kept])

    full, held_out, answers = likelihood(), [likelihood(i) for i in range(len(ids))], []
    for lam in LAMBDAS:
        prior = urn + lam * edges
        if priors["partition"] == "potts":
            prior += log_potts_weight(labels.max(axis=1) + 1, lam * edges, priors["poisson_rate"])
        prior = (prior - logsumexp(prior))[:, None]
        marginal = logsumexp(prior + full)
        joint = np.exp(prior + full - marginal)  # by partition and slope
        weights, of_slopes = joint.sum(axis=1), joint.sum(axis=0)
        answer = {
            "lambda": lam,
            "log_marginal": marginal,
            "predictive": sum(marginal - logsumexp(prior + rest) for rest in held_out),
            "p_cluster_count": np.bincount(labels.max(axis=1), weights),
            "coclustering": np.tensordot(weights, labels[:, :, None] == labels[:, None], 1),
            "region_beta": np.einsum("ps,prsb->rb", joint, beta),
        }
        if controlled:
            mean = of_slopes @ slopes
            answer["common"] = [mean, np.sqrt(of_slopes @ (slopes - mean) ** 2)]
        answers.append({key: np.round(value, 4).tolist() for key, value in answer.items()})
    return answers


def make_case(
    seed: int, errors: str = "gp", ragged: bool = False, controlled: bool = False, **priors: Any
) -> Case:
    rng, ids, rows = np.random.default_rng(seed), list("ABCDEFG"), []
    times = [-1.0, -0.7, -0.1, 0.2, 1.0] if ragged else [-1.0, -0.5, 0.0, 0.5, 1.0]
    for (i, name), (j, t) in itertools.product(enumerate(ids), enumerate(times)):
        x = rng.normal()
        y = (1.5 + 1.2 * x if i < 3 else -0.5 - 0.3 * x) + 0.9 * rng.normal()
        # The control is higher where the level is, so that it can stand in for the clusters.
        control = [1.0 + 1.5 * (i < 3) + 0.6 * rng.normal()] if controlled else []
        if not (ragged and i and (i + j) % 4 == 0):
            values = (y + 0.5 * sum(control), x, *control)
            rows.append([name, t, *(round(value, 3) for value in values)])
    edges = ["AB", "AC", "BC", "BD", "CD", "CE", "DE", "DF", "EF"] + ["FG", "EG"] * (not ragged)
    defaults = {"partition": "mfm", "gamma": 1.0, "poisson_rate": 10.0, "concentration": 1.0}
    regression = {"mu0": [0.0, 0.0], "precision": 0.5, "a0": 2.0, "b0": 1.0}
    persistence = {"a1": 2.0, "b1": 1.0, "a2": 2.0, "b2": 1.0}
    return {
        "ids": ids,
        "columns": ["id", "t", "y", "x"] + ["w"] * controlled,
        "rows": rows,
        "edges": [list(edge) for edge in edges],
        "errors": errors,
        "priors": defaults | regression | persistence | {"standardize": False} | priors,
    }


def cases() -> dict[str, Case]:
    other: Case = {"mu0": [0.5, -0.2], "b1": 3.0, "a2": 3.0, "b2": 2.0}
    return {
        "mfm": make_case(1),
        "mfm_ragged_with_island": make_case(2, ragged=True, gamma=0.4, poisson_rate=3.0, **other),
        "dp": make_case(3, partition="dp", concentration=1.7),
        "mfm_iid": make_case(4, errors="iid", gamma=2.5, poisson_rate=2.0),
        "potts": make_case(5, partition="potts"),
        "potts_ragged_with_island": make_case(6, ragged=True, partition="potts", poisson_rate=3.0),
        "potts_ragged_with_control": make_case(7, ragged=True, controlled=True, partition="potts"),
        "mfm_iid_with_control": make_case(8, errors="iid", controlled=True),
    }


def main() -> None:
    answers = {name: case | {"exact": solve(case)} for name, case in cases().items()}
    Path(__file__).with_name("exact.json").write_text(json.dumps(answers) + "\n")


if __name__ == "__main__":
    main()
