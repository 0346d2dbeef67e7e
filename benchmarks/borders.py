"""Borders, found and named: python -m benchmarks.borders PART [DATA] [--seeds N]

PART is found, resolution, named, explain or germany.
"""

import argparse
import warnings
from dataclasses import replace
from typing import Any

import numpy as np
import pandas as pd

import mrf_core
from benchmarks import planted
from benchmarks.common import shared_data
from mrf_core.api import Result, analyse
from mrf_core.model.settings import parse_settings

BORDERLESS = ("none", "gradient", "hills", "scatter", "heavy tails")
Scores = dict[str, float]


def fitted(source: planted.Source, case: planted.Case, **named: Any) -> Result:
    dataset = planted.dataset(case, source.centres)
    named = {name: values.set_axis(dataset.ids) for name, values in named.items()}
    return analyse(
        replace(dataset, **named), parse_settings(region_effects=True, time_effects=True)
    )


def made(source: planted.Source, seed: int, shape: str) -> planted.Case:
    return (planted.stepped if shape in planted.STEPS else planted.shaped)(source, seed, shape)


def found(source: planted.Source, seed: int, shape: str) -> Scores:
    case = made(source, seed, shape)
    return _links(case, fitted(source, case))


def at_resolution(source: planted.Source, seed: int, shape: str, times: float = 1.5) -> Scores:
    """A cliff of so many times the resolution that the fit without it states."""
    case, side = made(source, seed, shape), _line(source, seed)
    step = times * fitted(source, case).resolution["x"]
    case = planted.with_slope(case, case.slope + step * side)._replace(regime=side)
    links = _links(case, fitted(source, case))
    return {"found": links["true and drawn"] >= links["true"] / 2}


def named(source: planted.Source, seed: int, shape: str) -> Scores:
    """The planted border, or else a line at which nothing happens."""
    case, truth = made(source, seed, shape), 0.0
    side = case.regime if shape in planted.STEPS else _line(source, seed)
    if shape in planted.STEPS:
        truth = np.ptp(case.slope - planted.stepped(source, seed, shape, height=0).slope)
    result = fitted(source, case, sides=pd.Series(side.astype(str), name="side"))
    ((low, high),), placebo = result.steps[["low", "high"]].to_numpy(), result.placebo_steps
    scores = {"covered": low <= truth <= high, "clear of 0": low * high > 0}
    plain = (result.plain_steps["low"] * result.plain_steps["high"] > 0).mean()
    return scores | {
        "by a t test": plain,
        "placebos": (placebo["low"] * placebo["high"] > 0).mean(),
    }


def explained(source: planted.Source, seed: int, shape: str) -> Scores:
    """Other hills that do nothing, and a rough variable that does something."""
    case, rough = (
        made(source, seed, shape),
        np.random.default_rng(seed).normal(size=len(source.ids)),
    )
    other = planted.shaped(source, seed + 1000, "hills").slope
    effect = planted.shaped(source, seed, "hills").slope.std() / 2
    case = planted.with_slope(case, case.slope + effect * rough)
    variables = pd.DataFrame({"smooth": other, "rough": rough})
    rows = fitted(source, case, explanatory=variables).explained.set_index("variable")
    return dict((rows["low"] <= [0, effect]) & (rows["high"] >= [0, effect]))


def germany(y: str, **options: Any) -> tuple[Result, np.ndarray]:
    """The fit, and for each of its links whether it crosses the old border."""
    folder = shared_data() / "borders"
    name = "germany_income_panel.csv" if "income" in y else "germany_cross.csv"
    table = pd.read_csv(folder / name, dtype={"ags": str})
    table = table[table["year"] == options.pop("year")] if "year" in options else table
    regions = mrf_core.read_regions(folder / "germany_kreise.gpkg")
    result, side = (
        mrf_core.fit(table, regions, id="ags", y=y, **options),
        table.groupby("ags")["side"].first(),
    )
    return result, side[result.links["a"]].to_numpy() != side[result.links["b"]].to_numpy()


def _line(source: planted.Source, seed: int) -> np.ndarray:
    return planted.patches(np.random.default_rng([seed, 57]), source.centres, 2)


def _links(case: planted.Case, result: Result) -> Scores:
    true, drawn = np.diff(case.regime[case.edges])[:, 0] != 0, result.links["border"].to_numpy()
    scores = {"true": true.sum(), "drawn": drawn.sum(), "true and drawn": (true & drawn).sum()}
    return scores | {"any": drawn.any(), "regimes": result.pattern == "regimes"}


def _germany() -> None:
    for y, options in {"childcare_u3_pct": {}, "log(income)": {"year": 2000}}.items():
        result, old = germany(y, **options)
        drawn = result.links["border"]
        links = f"{drawn[old].sum()} of {old.sum()} links, and {drawn[~old].sum()} others"
        print(f"{y}: {result.pattern}, {links}")
        print(
            result.resolution.round(3),
            germany(y, **options, border="side")[0].steps.round(3),
            sep="\n",
        )
    print(germany("log(income)", time="year", border="side")[0].steps_by_time.round(3).to_string())


PARTS = {
    "found": (found, (*planted.STEPS, "regimes", "rough regimes", *BORDERLESS)),
    "resolution": (at_resolution, BORDERLESS[:4]),
    "named": (named, (*planted.STEPS[:2], *BORDERLESS)),
    "explain": (explained, ("hills", "gradient", "scatter")),
}


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("part", choices=[*PARTS, "germany"])
    parser.add_argument("data", nargs="?", default="divisions")
    parser.add_argument("--seeds", type=int, default=4)
    parser.add_argument("--first-seed", type=int, default=300)
    args = parser.parse_args()
    warnings.simplefilter("ignore", UserWarning)
    if args.part == "germany":
        _germany()
        return
    (score, shapes), source = PARTS[args.part], planted.source(args.data)
    seeds = range(args.first_seed, args.first_seed + args.seeds)
    rows = {(shape, seed): score(source, seed, shape) for shape in shapes for seed in seeds}
    print(f"{args.data}: sums over {args.seeds} seeds")
    print(
        pd.DataFrame(rows).T.astype(float).groupby(level=0, sort=False).sum().round(1).to_string()
    )


if __name__ == "__main__":
    main()
