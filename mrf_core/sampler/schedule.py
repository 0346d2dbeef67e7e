"""How much to sample: the λ grid, chains, sweeps and draws kept, and whether it fits in memory."""

from dataclasses import dataclass

import numpy as np

from mrf_core.inputs.dataset import Dataset
from mrf_core.model.settings import Settings

_POTTS_GRID = tuple(step / 4 for step in range(9))
_URN_GRID = (0.0, 0.05, 0.1, 0.15, 0.2, 0.3, 0.4, 0.5, 0.6, 0.7, 0.8, 0.9, 1.0)
_LABELS_KEPT = 2e7  # over all λ and chains
_FEWEST_KEPT, _MOST_KEPT = 100, 10_000  # for each λ and chain


@dataclass(frozen=True)
class Schedule:
    lams: tuple[float, ...]
    chains: int
    sweeps: int  # for each chain and λ, burn-in included
    kept: int
    thin: int

    @property
    def burn_in(self) -> int:
        return self.sweeps - self.kept * self.thin


def plan(dataset: Dataset, settings: Settings) -> Schedule:
    regions = len(dataset.ids)
    lams = settings.lam or (_POTTS_GRID if settings.priors.partition == "potts" else _URN_GRID)
    chains = settings.chains or 4
    sweeps = settings.sweeps or 600
    after_burn_in = sweeps // 2 if settings.sampler == "paper" else sweeps - sweeps // 3
    room = np.clip(_LABELS_KEPT / (regions * chains * len(lams)), _FEWEST_KEPT, _MOST_KEPT)
    thin = int(np.ceil(after_burn_in / room))
    return Schedule(lams, chains, sweeps, after_burn_in // thin, thin)
