"""The default fit where its assumptions fail: python -m benchmarks.designs [REPLICATIONS]

The paper's own eight designs are run by `mrf-ppm study --methods default`.
"""

import sys

import numpy as np

from mrf_core.api import analyse
from mrf_core.model.settings import parse_settings
from mrf_core.posterior.partitions import rand_index
from mrf_core.study.designs import DESIGNS, scenario_labels, simulate_states


def replicate(shuffled: bool, replication: int) -> tuple[float, int]:
    """Rand index and clusters found, with DGP 2's labels shuffled or with one true cluster."""
    rng, design = np.random.default_rng([shuffled, replication]), DESIGNS[2]
    truth = rng.permutation(scenario_labels(1)) if shuffled else np.zeros(48, dtype=np.int64)
    jitter = design.jitter if shuffled else 0.0
    dataset = simulate_states(truth, np.array(design.coefficients), rng, jitter=jitter)
    found = analyse(dataset, parse_settings(seed=replication)).regions["cluster"]
    return rand_index(truth, found), int(found.max())


def main() -> None:
    replications = range(int(sys.argv[1]) if len(sys.argv) > 1 else 100)
    indices = np.array([replicate(True, replication)[0] for replication in replications])
    error = indices.std(ddof=1) / np.sqrt(len(indices))
    print(f"DGP 2 shuffled: mean Rand index {indices.mean():.3f} ± {error:.3f}", flush=True)
    ones = sum(replicate(False, replication)[1] == 1 for replication in replications)
    print(f"One true cluster: one found in {ones} of {len(replications)}")


if __name__ == "__main__":
    main()
