"""One cluster with plain errors is the textbook regression."""

from dataclasses import replace

import numpy as np
import pytest
from linearmodels import FirstDifferenceOLS, PanelOLS

from benchmarks.periods import panel
from mrf_core import InputError
from mrf_core.model.settings import parse_settings
from mrf_core.regression.cells import Cells
from mrf_core.regression.error_model import estimate_errors
from mrf_core.regression.linear import Linear
from tests.effects.panels import PLAIN, SLOPES, fit_table, real_like, table

DATA, RNG = real_like(0.5, length=8), np.random.default_rng(0)
FULL = table(DATA, w=RNG.normal(size=DATA.y.shape), people=RNG.uniform(1, 9, DATA.y.shape))
PANELS = {"balanced": FULL, "unbalanced": FULL.sample(frac=0.8, random_state=0).sort_index()}


def textbook(frame, regions, times, weights=None):
    frame = frame.set_index(["id", "year"]).assign(one=1.0)
    columns, effects = frame[["x", "w", "one"]], {"entity_effects": regions, "time_effects": times}
    model = PanelOLS(frame["y"], columns, weights=weights and frame[weights], **effects)
    return model.fit(cov_type="clustered", cluster_entity=True)


@pytest.mark.parametrize("weights", [None, "people"])
@pytest.mark.parametrize("shape", PANELS)
@pytest.mark.parametrize(("regions", "times"), [(True, False), (False, True), (True, True)])
def test_slopes_are_those_of_fixed_effects(shape, regions, times, weights):
    effects = {"region_effects": regions, "time_effects": times, "weights": weights}
    result = fit_table(PANELS[shape], common="w", clusters=1, sweeps=20, **effects, **PLAIN)
    expected = textbook(PANELS[shape], regions, times, weights)
    ours = [result.clusters.loc[1, "x"], result.common.loc["w", "estimate"]]
    assert ours == pytest.approx(expected.params[["x", "w"]].tolist(), rel=1e-5)
    assert result.regions["x"].to_numpy() == pytest.approx(ours[0])
    residuals = (result.dataset.y - result.fitted.to_numpy()).ravel()
    assert residuals[np.isfinite(residuals)] == pytest.approx(expected.resids.to_numpy(), abs=1e-4)


@pytest.mark.parametrize("shape", PANELS)
def test_the_ordinary_regressions(shape):
    frame = PANELS[shape]
    found = fit_table(frame, common="w", sweeps=20, **SLOPES).baselines
    for row, effects in {"pooled": (0, 0), "region": (1, 0), "two-way": (1, 1)}.items():
        expected = textbook(frame, *map(bool, effects))
        assert found.loc[row, "x"] == pytest.approx(expected.params["x"], rel=1e-5)
        # linearmodels counts the regions' effects against the degrees of freedom, and we do not.
        assert found.loc[row, "x_high"] - found.loc[row, "x"] > 1.7 * expected.std_errors["x"]
    if shape == "balanced":
        indexed = frame.set_index(["id", "year"])
        expected = FirstDifferenceOLS(indexed["y"], indexed[["x", "w"]]).fit().params
        assert found.loc["differences", ["x", "w"]].tolist() == pytest.approx(expected.tolist())


@pytest.mark.parametrize("case", ["complete", "weights"])
def test_the_interval_of_a_slope_that_time_effects_absorb_is_not_rounding_error(case):
    data, settings, margins = panel(case, 60), parse_settings(**SLOPES), []
    national = replace(data, x=np.broadcast_to(data.x[:1], data.x.shape))
    errors = estimate_errors(Cells.of(national), data.edges, settings)
    for factor in range(1, 13):  # the size of the noise cancels, but for rounding
        scaled = replace(errors, noise=errors.noise * factor)
        margins.append(Linear(national, settings, scaled).refit(np.arange(20) // 7).margins[0, 1])
    assert margins == pytest.approx([margins[0]] * 12, rel=0.01)


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"x": "area"} | SLOPES, "own level accounts for all of area"),
        ({"common": "national"} | SLOPES, "national moves alike in all regions"),
        ({"x": "national", "time_effects": "cluster"}, "national moves alike"),
        ({"x": []} | SLOPES, "nothing to share"),
        ({"sampler": "paper"} | SLOPES, "published sampler fits only"),
        ({"clusters": 90}, "81 regions cannot make 90"),
        ({"clusters": "many"}, 'Use "auto", "all"'),
        ({"region_effects": "yes"}, 'Use True, False or "trend"'),
    ],
)
def test_a_model_that_cannot_be_fitted_is_refused(options, message):
    means = {
        name: FULL.groupby(by)["x"].transform("mean")
        for name, by in [("area", "id"), ("national", "year")]
    }
    with pytest.raises(InputError, match=message):
        fit_table(FULL.assign(**means), **options)
