"""exp and log1p, good to about 15 digits, in forms that run on several cells at once.

A call to the C library's keeps a loop from using vector instructions, and takes five times as long.
"""

import math

import numpy as np

from mrf_core.sampler.jit import as_int, leaf

_LOG_TWO = math.log(2.0)
_MANTISSA_BITS, _EXPONENT_BIAS = 52, 1023
_ROOT_HALF_BITS = int(np.float64(math.sqrt(0.5)).view(np.int64))
_EXP_SERIES = tuple(1 / math.factorial(power) for power in range(13))
_ATANH_SERIES = tuple(2 / (2 * power + 1) for power in range(13))


@leaf
def _series(c: tuple[float, ...], x: float) -> float:
    """Written out: a loop here would keep the loop over cells from using vector instructions."""
    high = c[7] + x * (c[8] + x * (c[9] + x * (c[10] + x * (c[11] + x * c[12]))))
    middle = c[3] + x * (c[4] + x * (c[5] + x * (c[6] + x * high)))
    return c[0] + x * (c[1] + x * (c[2] + x * middle))


@leaf
def exp(value: float) -> float:
    """For values within ±700: 2^k · exp(rest), with the rest small enough for Taylor's series."""
    twos = np.floor(value / _LOG_TWO + 0.5)
    bits = (np.int32(twos) + _EXPONENT_BIAS) << _MANTISSA_BITS
    return _series(_EXP_SERIES, value - twos * _LOG_TWO) * as_int(bits).view(np.float64)


@leaf
def log_one_plus(value: float) -> float:
    """For finite values from 0: 1 + value = 2^k · (1 + f), and log(1 + f) = 2 atanh(f/(2 + f))."""
    bits = np.float64(1.0 + value).view(np.int64)
    twos = (bits - _ROOT_HALF_BITS) >> _MANTISSA_BITS
    rest = as_int(bits - (twos << _MANTISSA_BITS)).view(np.float64) - 1.0 if twos else value
    ratio = rest / (2.0 + rest)
    return np.int32(twos) * _LOG_TWO + ratio * _series(_ATANH_SERIES, ratio * ratio)
