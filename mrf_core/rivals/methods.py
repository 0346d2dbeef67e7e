"""The methods that the paper compares with, and our own two, behind one call."""

from collections.abc import Callable, Mapping
from dataclasses import asdict, dataclass
from functools import partial
from threading import Event
from typing import Any

import numpy as np
import pandas as pd

from mrf_core.errors import Cancelled
from mrf_core.model.arrays import Ints
from mrf_core.model.dataset import Dataset
from mrf_core.model.priors import NAMED_PRIORS
from mrf_core.model.settings import parse_settings
from mrf_core.rivals.conditional_kmeans import conditional_kmeans

Progress = Callable[[float, str], None]

PAPER_LAMBDAS = tuple(step / 10 for step in range(11))
AS_PUBLISHED: dict[str, Any] = {
    "priors": "paper",
    "sampler": "paper",
    "lam": PAPER_LAMBDAS,
    "chains": 1,
    "sweeps": 1000,
}


@dataclass(frozen=True)
class Bayesian:
    """A setting of our own model. Its clusters are Dahl's estimate."""

    key: str
    title: str
    description: str
    arguments: Mapping[str, Any]
    needs_slopes = False

    def labels(
        self,
        dataset: Dataset,
        seed: int = 0,
        progress: Progress | None = None,
        cancel: Event | None = None,
        threads: int | None = None,
    ) -> Ints:
        """Each region's cluster, 1 being the largest."""
        from mrf_core.api import analyse  # numba is slow to import

        settings = parse_settings(**self.arguments, seed=seed)
        result = analyse(dataset, settings, progress=progress, cancel=cancel, threads=threads)
        return result.regions["cluster"].to_numpy(dtype=np.int64)


@dataclass(frozen=True)
class LeastSquares:
    """A method that gives each region a level of its own, and groups the slopes."""

    key: str
    title: str
    description: str
    group: Callable[[Dataset, int, Callable[[float], None]], Ints]
    needs_slopes = True

    def labels(
        self,
        dataset: Dataset,
        seed: int = 0,
        progress: Progress | None = None,
        cancel: Event | None = None,
        threads: int | None = None,
    ) -> Ints:
        """Each region's group, 1 being the largest. It always runs on one thread."""

        def report(fraction: float) -> None:
            if cancel is not None and cancel.is_set():
                raise Cancelled
            if progress is not None:
                progress(fraction, self.title)

        groups = pd.Series(self.group(dataset, seed, report))
        return groups.value_counts().index.get_indexer(groups).astype(np.int64) + 1


Method = Bayesian | LeastSquares


def _lasso(
    dataset: Dataset, _seed: int, report: Callable[[float], None], *, scale_each_region: bool
) -> Ints:
    from mrf_core.rivals.classifier_lasso import classifier_lasso  # numba is slow to import

    return classifier_lasso(dataset, report, scale_each_region=scale_each_region)


_OURS = (
    Bayesian("default", "Recommended", "The Potts prior, with λ chosen by prediction.", {}),
    Bayesian(
        "published",
        "As published",
        "The paper's MRF-MFM and sampler, with λ chosen by marginal likelihood.",
        AS_PUBLISHED,
    ),
)
_RIVALS: tuple[Method, ...] = (
    Bayesian(
        "mfm",
        "MFM",
        "A mixture of finite mixtures: the published model with no use of the map.",
        AS_PUBLISHED | {"lam": 0},
    ),
    Bayesian(
        "dp",
        "DP",
        "A Dirichlet process mixture of the same regressions, with no use of the map.",
        AS_PUBLISHED | {"lam": 0, "priors": asdict(NAMED_PRIORS["paper"]) | {"partition": "dp"}},
    ),
    LeastSquares(
        "ck-means",
        "Conditional K-means",
        "Lin and Ng (2012): 2 to 4 groups of slopes, chosen by BIC. It ignores levels and the map.",
        conditional_kmeans,
    ),
    LeastSquares(
        "c-lasso",
        "Classifier-Lasso",
        "Su, Shi and Phillips (2016): 1 to 5 groups. As in the paper, each region's variables "
        "are z-scored first, so it groups correlations. It ignores levels and the map.",
        partial(_lasso, scale_each_region=True),
    ),
    LeastSquares(
        "c-lasso-pooled",
        "Classifier-Lasso, one scale",
        "The classifier-Lasso with one scale for all regions, so that it groups slopes.",
        partial(_lasso, scale_each_region=False),
    ),
)
RIVALS: dict[str, Method] = {method.key: method for method in _RIVALS}
METHODS: dict[str, Method] = {method.key: method for method in _OURS} | RIVALS
