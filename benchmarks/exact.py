"""The samplers against exact posteriors of 7-region panels: python -m benchmarks.exact"""

import json
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

import mrf_core

CASES: dict[str, Any] = json.loads(Path(__file__).with_name("exact.json").read_text())
# Enough for a Monte Carlo standard error of about 0.005 in a co-clustering probability.
SWEEPS = {"default": 20_000, "paper": 40_000}


def fit_case(name: str, sampler: str, **changes: Any) -> mrf_core.Result:
    case = CASES[name]
    neighbours: dict[str, list[str]] = {region: [] for region in case["ids"]}
    for first, second in case["edges"]:
        neighbours[first].append(second)
        neighbours[second].append(first)
    arguments = {
        "priors": case["priors"],
        "errors": case["errors"],
        "lam": [exact["lambda"] for exact in case["exact"]],
        "sweeps": SWEEPS[sampler],
        "chains": 2,
        "clusters": "all",
    }
    panel = pd.DataFrame(case["rows"], columns=case["columns"])
    columns: dict[str, Any] = {"id": "id", "time": "t", "y": "y", "x": ["x"]}
    columns["common"] = case["columns"][4:]
    return mrf_core.fit(
        panel, neighbors=neighbours, sampler=sampler, **columns, **arguments | changes
    )


def largest_errors(name: str, result: mrf_core.Result) -> dict[str, float]:
    """Over all λ, regions and pairs."""
    answers, errors = CASES[name]["exact"], []
    for exact in answers:
        at = result.at(exact["lambda"])
        scores = result.curve.loc[at.lam]
        differences = {
            "coclustering": at.coclustering().to_numpy() - exact["coclustering"],
            "cluster_count": at.cluster_count.reindex(range(1, 8), fill_value=0)
            - exact["p_cluster_count"],
            "region_beta": at.regions[["intercept", "x"]].to_numpy() - exact["region_beta"],
            "log_marginal": scores.log_marginal
            - exact["log_marginal"]
            + answers[0]["log_marginal"],
            "predictive": scores.predictive - exact["predictive"],
        }
        if "common" in exact:  # its mean and standard deviation
            slopes = next(draws for draws in result.run.draws if draws.lam == at.lam).common
            differences["common"] = np.array([slopes.mean(), slopes.std()]) - exact["common"]
        errors.append({key: np.abs(np.asarray(value)).max() for key, value in differences.items()})
    return pd.DataFrame(errors).max(skipna=False).to_dict()


def main() -> None:
    rows = {
        (name, sampler): largest_errors(name, fit_case(name, sampler))
        for name in CASES
        for sampler in SWEEPS
    }
    print(pd.DataFrame(rows).T.round(3).to_string())


if __name__ == "__main__":
    main()
