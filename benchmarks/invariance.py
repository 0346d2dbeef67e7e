"""Other units and another order of rows, on real data: python -m benchmarks.invariance"""

import mrf_core
from benchmarks import real


def main() -> None:
    arguments = real.arguments("states")
    panel, regions = arguments["panel"], arguments["regions"]
    metric = panel.assign(
        precipitation_in=panel["precipitation_in"] * 25.4,
        temperature_f=(panel["temperature_f"] - 32) / 1.8,
    )
    changes = {
        "millimetres and °C": {"panel": metric},
        "table shuffled": {"panel": panel.sample(frac=1, random_state=0)},
        "boundaries shuffled": {"regions": regions.sample(frac=1, random_state=0)},
    }
    clusters = mrf_core.fit(**arguments).regions["cluster"]
    for name, change in changes.items():
        moved = (mrf_core.fit(**arguments | change).regions["cluster"] != clusters).sum()
        print(f"{name}: {moved} of {len(clusters)} regions changed cluster")


if __name__ == "__main__":
    main()
