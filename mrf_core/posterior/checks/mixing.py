"""R-hat and the effective sample size (Vehtari and others 2021).

They equal ArviZ's, as a test checks. Importing that would add a second to every fit.
"""

import numpy as np
from scipy.special import ndtri

from mrf_core.model.arrays import Floats


def rhat_and_ess(trace: Floats) -> tuple[float, float]:
    """Rank-normalised split R-hat and bulk ESS. A quantity that never varies has neither."""
    if np.ptp(trace) == 0 or trace.shape[1] < 4:
        return np.nan, np.nan
    half = trace.shape[1] // 2
    chains = _halves(trace if len(trace) > 1 else trace[0, : 2 * half].reshape(2, half))
    with np.errstate(all="ignore"):
        bulk, tails = (_rhat(_scores(c)) for c in (chains, np.abs(chains - np.median(chains))))
        ess = _ess(_scores(_halves(trace)))
    return float(np.fmax(np.inf if np.isnan(bulk) else bulk, tails)), ess


def _halves(trace: Floats) -> Floats:
    half = trace.shape[1] // 2
    return np.vstack([trace[:, :half], trace[:, -half:]])


def _scores(values: Floats) -> Floats:
    _, codes, counts = np.unique(values.ravel(), return_inverse=True, return_counts=True)
    ranks = counts.cumsum() - (counts - 1) / 2
    return ndtri((ranks - 3 / 8) / (values.size + 1 / 4))[codes].reshape(values.shape)


def _rhat(chains: Floats) -> float:
    length, within = chains.shape[1], chains.var(axis=1, ddof=1).mean()
    return float(np.sqrt((length - 1) / length + chains.mean(axis=1).var(ddof=1) / within))


def _ess(chains: Floats) -> float:
    length = chains.shape[1]
    if np.ptp(chains) == 0:
        return float(chains.size)
    spectrum = np.abs(np.fft.rfft(chains - chains.mean(axis=1, keepdims=True), 2 * length)) ** 2
    covariance = np.fft.irfft(spectrum)[:, :length].mean(axis=0) / length
    total = covariance[0] + chains.mean(axis=1).var(ddof=1)
    correlation = 1 - (covariance[0] * length / (length - 1) - covariance) / total
    correlation[0] = 1.0
    # Geyer's rule: pairs of lags, while their sums are positive, made non-increasing.
    pairs = correlation[: 2 * max((length - 1) // 2, 1)].reshape(-1, 2)
    ends = np.flatnonzero(pairs.sum(axis=1) <= 0)
    last = int(ends[0]) if len(ends) else len(pairs) - 1
    spare = pairs[last, 0] if pairs[last].sum() >= 0 else max(pairs[last, 0], 0.0)
    time = 2 * np.minimum.accumulate(pairs[:last].sum(axis=1)).sum() - 1 + spare
    return float(chains.size / max(time, 1 / np.log10(chains.size)))
