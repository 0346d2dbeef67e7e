"""For a given seed, "As published" gives the draws that release 0.3.0 gave.

To record them again, run this file as a script with that release on the path.
"""

from pathlib import Path

import numpy as np
import pandas as pd

import mrf_core

RECORDED = Path(__file__).with_name("published_draws_0.3.0.npz")
SIDE, TIMES = 4, 6


def published_draws():
    """Of two weak regimes, so that the partition keeps moving. No random numbers make the data."""
    region, time = np.indices((SIDE**2, TIMES)).reshape(2, -1)
    cell = np.arange(len(region))
    x, noise = np.round([2 * np.sin(cell**2), np.cos(3 * cell**2 + 1)], 3)
    panel = pd.DataFrame(
        {"id": [f"r{at:02}" for at in region], "t": time, "x": x}
        | {"y": np.where(region < SIDE**2 / 2, 0.4, -0.4) * x + 1.5 * noise}
    )
    places = {f"r{at:02}": complex(*divmod(at, SIDE)) for at in range(SIDE**2)}
    rook = {a: [b for b in places if abs(places[a] - places[b]) == 1] for a in places}
    settings = {"priors": "paper", "sampler": "paper", "lam": [0, 0.5], "chains": 1, "sweeps": 100}
    result = mrf_core.fit(panel, id="id", time="t", y="y", x="x", neighbors=rook, **settings)
    return {
        "labels": np.array([draws.labels for draws in result.run.draws]),
        "parameters": np.vstack([draws.parameters for draws in result.run.draws]),
        "clusters": result.regions["cluster"].to_numpy(int),
        "lam": np.array(result.lam),
    }


def test_as_published_gives_the_draws_of_release_0_3_0():
    found, recorded = published_draws(), np.load(RECORDED)
    for name in ("labels", "clusters", "lam"):
        np.testing.assert_array_equal(found[name], recorded[name], err_msg=name)
    # Processors round differently, but any other draw differs in its first digits.
    np.testing.assert_allclose(found["parameters"], recorded["parameters"], rtol=1e-5, atol=1e-7)


if __name__ == "__main__":
    assert mrf_core.__version__ == "0.3.0"
    np.savez_compressed(RECORDED, **published_draws())
