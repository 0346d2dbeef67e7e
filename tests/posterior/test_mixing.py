import numpy as np
import pytest
from arviz_stats.base import array_stats
from scipy.signal import lfilter

from mrf_core.posterior.checks.mixing import rhat_and_ess


@pytest.mark.parametrize("memory", [-0.5, 0.0, 0.9, 1.0])
@pytest.mark.parametrize("shape", [(4, 240), (2, 67), (3, 14)])
@pytest.mark.parametrize("whole", [False, True])
def test_they_are_arviz_s(memory, shape, whole):
    trace = lfilter([1], [1, -memory], np.random.default_rng(0).normal(size=shape))
    trace = trace.round() if whole else trace
    rhat = max(array_stats.rhat(trace, method=method) for method in ("z_scale", "folded"))
    assert rhat_and_ess(trace) == pytest.approx(
        (float(rhat), float(array_stats.ess(trace, method="bulk")))
    )
