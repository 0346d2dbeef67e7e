"""Do fits of the county model agree across seeds? python -m benchmarks.seeds"""

from itertools import combinations

import numpy as np

from benchmarks import real
from mrf_core.api import analyse
from mrf_core.model.settings import parse_settings


def main() -> None:
    dataset, coefficients = real.dataset("counties"), []
    for seed in range(3):
        result = analyse(dataset, parse_settings(seed=seed))
        score = result.curve.loc[result.lam, "predictive"]
        print(f"seed {seed}: predictive score {score:.0f}, {result}", flush=True)
        coefficients.append(result.regions[list(result.coefficient_names)])
    lowest = np.min([a.corrwith(b).to_numpy() for a, b in combinations(coefficients, 2)])
    print(f"lowest correlation of a coefficient between two seeds: {lowest:.3f}", flush=True)
    # On a map this large, mfm does best at a λ below the first step of its usual grid.
    lams = [0, 0.01, 0.02, 0.05, 0.1, 0.2]
    settings = parse_settings(priors={"partition": "mfm"}, lam=lams, select="predictive")
    scores = analyse(dataset, settings).curve["predictive"]
    print(f"mfm under the same priors: {scores.max():.0f} at its best λ, {scores.idxmax():g}")


if __name__ == "__main__":
    main()
