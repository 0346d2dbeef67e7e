import numpy as np
import pytest

from mrf_core.posterior.summaries import quantiles


@pytest.mark.parametrize("shape", [(1,), (40,), (7, 3), (10, 4, 2)])
@pytest.mark.parametrize("axis", [0, -1])
def test_quantiles_are_numpy_s_and_leave_the_values_alone(shape, axis):
    values, shares = np.random.default_rng(0).normal(size=shape), [0, 0.025, 0.5, 0.975, 1]
    if len(shape) > 1:
        values[0, 1] = np.nan
    before = values.copy()
    np.testing.assert_allclose(quantiles(values, shares, axis), np.quantile(before, shares, axis))
    np.testing.assert_array_equal(values, before)
