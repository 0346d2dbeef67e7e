"""Where each parameter stands in a cluster's row: the intercept, the slopes, σ², α and ℓ.

The sampler, the draws and the saved run all use this row, under every model. A parameter that a
model lacks is NaN in the draws, except an intercept, which is then 0.
"""

INTERCEPT, SIGMA2, ALPHA, ELL = 0, -3, -2, -1
COEFFICIENTS, SLOPES = slice(None, SIGMA2), slice(INTERCEPT + 1, SIGMA2)
ERROR_PARAMETERS, PERSISTENCE = slice(SIGMA2, None), slice(ALPHA, None)
ERROR_NAMES = ("sigma2", "alpha", "ell")


def row_width(covariates: int) -> int:
    return 1 + covariates + len(ERROR_NAMES)
