"""The core's messages, naming the dashboard's controls where they named arguments of `fit`."""

SETTING_NAMES = {
    "region_effects": "region effects",
    "time_effects": "time effects",
    "noise": "noise",
    "family": "kind of response",
    "clusters": "number of clusters",
    "lam": "λ",
    "select": "rule for choosing λ",
    "errors": "errors",
    "partition": "prior on partitions",
    "poisson_rate": "expected components",
    "gamma": "evenness of sizes",
    "concentration": "readiness to open a cluster",
    "mu0": "mean of the coefficients",
    "precision": "precision",
    "standardize": "scale of the priors",
    **{
        f"{letter}{place}": f"{part} for {symbol}"
        for place, symbol in enumerate(("1/σ²", "α", "ℓ"))
        for letter, part in (("a", "shape"), ("b", "rate"))
    },
    "sampler": "sampler",
    "sweeps": "sweeps",
    "chains": "chains",
    "seed": "seed",
}


def for_dashboard(message: str) -> str:
    return message
