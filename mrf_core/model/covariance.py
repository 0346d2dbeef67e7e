"""The covariance of one region's errors over time."""

import numpy as np
from numpy.typing import NDArray


def unit_times(times: NDArray[np.float64]) -> NDArray[np.float64]:
    """Increasing times, mapped onto [-1, 1]."""
    span = times[-1] - times[0]
    return 2 * (times - times[0]) / span - 1 if span > 0 else np.zeros(len(times))


def error_covariance(
    times: NDArray[np.float64], sigma2: float, alpha: float, ell: float
) -> NDArray[np.float64]:
    """σ² (R + αI), with R_jk = exp(-(t_j - t_k)² / 2ℓ)."""
    lags = times[:, None] - times[None, :]
    return sigma2 * (np.exp(-(lags**2) / (2 * ell)) + alpha * np.eye(len(times)))
