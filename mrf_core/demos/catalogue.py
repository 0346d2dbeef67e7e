"""The bundled demos. data/README.md gives each one's credit and licence."""

from functools import partial
from pathlib import Path

import numpy as np
import pandas as pd

from mrf_core.demos.demo import Demo, bundled
from mrf_core.study.designs import DESIGNS, LENGTH, simulate

_REAL = (
    Demo(
        key="incomes",
        title="Catching up, US states 1929-2009",
        question="Did the poor states catch up with the rich ones?",
        notice="The South starts near 60% of the average income and gains three or four points a "
        "decade. The Northeast and California start near 150% and lose four or five. "
        "Click a state to see how closely it follows its cluster.",
        source="US Bureau of Economic Analysis, through libpysal.",
        table_file="state_incomes.csv",
        y="income_pct_of_average",
        x=("decades_since_1929",),
    ),
    Demo(
        key="okun",
        title="Growth and jobs, US states 1971-1986",
        question="Does a rise in unemployment cost every state the same growth?",
        notice="A point more of unemployment goes with nearly two points less growth: Okun's law. "
        "The slope is much the same everywhere. What sets the farm and energy states apart is "
        "how far they stray from it. Look at σ²: clusters can differ in noise as well as in line.",
        source="Munnell (1990), through linearmodels.",
        table_file="state_productivity.csv",
        y="growth_pct",
        x=("unemployment_change",),
    ),
    Demo(
        key="life-expectancy",
        title="Longer lives, the world 1952-2007",
        question="Where did life expectancy rise fastest, and where did it stall?",
        notice="The rich countries start near 69 years and gain two a decade. North Africa and "
        "the Middle East start near 45 and gain five. Southern and central Africa fall behind: "
        "click Zimbabwe to see the AIDS epidemic bend its series. "
        "With so many clusters, the verdict may ask for a longer run.",
        source="Gapminder (CC BY 4.0), through plotly.",
        table_file="life_expectancy.csv",
        map_file="countries.geojson",
        id="country",
        y="life_expectancy",
        x=("decades_since_1952",),
    ),
)


def _simulated(number: int) -> Demo:
    design = DESIGNS[number]
    truth = (
        "The far West and the Northeast are one cluster though they do not touch. The Midwest "
        "and the South are the other two."
        if design.scenario == 1
        else "The true border is the Mississippi."
    )
    lines = ", ".join(f"{intercept} + {slope}x" for intercept, slope in design.coefficients)
    return Demo(
        key=f"dgp{number}",
        title=f"Design {number}: {design.description}",
        question=f"Can the method find the {len(design.coefficients)} clusters that were put in?",
        notice=f"{truth} The true lines are {lines}. Each state's line in the first cluster is "
        f"disturbed, with variance {design.jitter}, which tempts a method to split that cluster.",
        source=f"Simulated from DGP {number} of Pan, Hu and Shen.",
        table_file=f"dgp{number}.csv",
        make_table=partial(_simulated_table, number),
        time="time",
        y="y",
        x=("x",),
        simulated=True,
    )


def _simulated_table(design: int) -> bytes:
    dataset, truth = simulate(design, replication=0)
    index = pd.MultiIndex.from_product([dataset.ids, dataset.time_labels], names=["state", "time"])
    columns = {"y": dataset.y, "x": dataset.x, "true_cluster": np.repeat(truth + 1, LENGTH)}
    table = pd.DataFrame({name: values.ravel() for name, values in columns.items()}, index)
    return table.round(4).to_csv(lineterminator="\n").encode()


DEMOS = {demo.key: demo for demo in (*_REAL, *map(_simulated, DESIGNS))}
EXAMPLE = DEMOS["incomes"]


def example_path() -> Path:
    """The saved run of EXAMPLE, which `python -m data.rebuild_example` makes."""
    return bundled("example_run.zip")
