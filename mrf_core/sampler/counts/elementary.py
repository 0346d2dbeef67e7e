"""exp and log1p, good to about 15 digits, in forms that run on several cells at once.

A call to the C library's keeps a loop from using vector instructions, and takes five times as long.
"""

import math

import numpy as np

from mrf_core.sampler.jit import leaf

_LOG_TWO = math.log(2.0)
_MANTISSA_BITS, _EXPONENT_BIAS = 52, 1023
_ROOT_HALF_BITS = int(np.float64(math.sqrt(0.5)).view(np.int64))
_EXP_SERIES = tuple(1 / math.factorial(power) for power in range(12, -1, -1))
_ATANH_SERIES = tuple(2 / power for power in range(19, 0, -2))


@leaf
def exp(value: float) -> float:
    """For values within ±700: 2^k · exp(rest), with the rest small enough for Taylor's series."""
    twos = np.floor(value / _LOG_TWO + 0.5)
    rest, total = value - twos * _LOG_TWO, 0.0
    for coefficient in _EXP_SERIES:
        total = total * rest + coefficient
    bits = (np.int32(twos) + _EXPONENT_BIAS) << _MANTISSA_BITS
    return total * np.int64(bits).view(np.float64)


@leaf
def log_one_plus(value: float) -> float:
    """For finite values from 0: 1 + value = 2^k · (1 + f), and log(1 + f) = 2 atanh(f/(2 + f))."""
    bits = np.float64(1.0 + value).view(np.int64)
    twos = (bits - _ROOT_HALF_BITS) >> _MANTISSA_BITS
    rest = np.int64(bits - (twos << _MANTISSA_BITS)).view(np.float64) - 1.0 if twos else value
    ratio, total = rest / (2.0 + rest), 0.0
    for coefficient in _ATANH_SERIES:
        total = total * (ratio * ratio) + coefficient
    return np.int32(twos) * _LOG_TWO + ratio * total
