import threading
from dataclasses import replace

import numpy as np
import pandas as pd
import pytest
from scipy.optimize import minimize

from mrf_core.errors import Cancelled, InputError
from mrf_core.model.dataset import Dataset
from mrf_core.rivals.classifier_lasso import Loss, shrink_to_centre
from mrf_core.rivals.conditional_kmeans import bic
from mrf_core.rivals.methods import RIVALS
from mrf_core.rivals.within import within_panel
from mrf_core.study.designs import simulate

KEYS = ["ck-means", "c-lasso", "c-lasso-pooled"]
# The first design of Su, Shi and Phillips, in series long enough to leave no doubt.
SLOPES = [(0.4, 1.6), (1, 1), (1.6, 0.4)]


def panel(slopes, sizes, length=200, missing=0.0):
    """Groups of slopes, with region levels that are correlated with x."""
    rng = np.random.default_rng(0)
    truth = np.repeat(np.arange(len(sizes)), sizes)
    levels = rng.normal(0, 5, (len(truth), 1))
    x = 0.2 * levels[..., None] + rng.normal(size=(len(truth), length, len(slopes[0])))
    y = levels + np.einsum("ntp,np->nt", x, np.array(slopes, float)[truth])
    y += rng.normal(size=y.shape)
    gaps = rng.random(y.shape) < missing
    y[gaps], x[gaps] = np.nan, np.nan
    dataset = Dataset(
        ids=pd.RangeIndex(len(truth), name="id"),
        names=tuple(map(str, range(len(truth)))),
        times=np.arange(float(length)),
        time_labels=tuple(map(str, range(length))),
        y=y,
        x=x,
        y_name="y",
        x_names=tuple(f"x{place}" for place in range(x.shape[2])),
        edges=np.empty((0, 2), np.int32),
    )
    return dataset, truth + 1


@pytest.mark.parametrize("key", KEYS)
@pytest.mark.parametrize("missing", [0, 0.25])
def test_three_groups_of_slopes_are_found_and_numbered_by_size(key, missing):
    dataset, truth = panel(SLOPES, [14, 10, 6], missing=missing)
    assert RIVALS[key].labels(dataset).tolist() == truth.tolist()


@pytest.mark.parametrize("key", KEYS)
def test_units_and_a_covariate_that_is_constant_in_time_change_nothing(key):
    dataset, truth = panel([(1,), (-1,)], [8, 5])
    constant = np.broadcast_to(np.arange(13)[:, None, None] / 7, dataset.x.shape)
    x = np.concatenate([constant, dataset.x * 1e9], axis=2)
    changed = replace(dataset, y=dataset.y * 1e-7 + 3, x=x, x_names=("area", "x0"))
    assert RIVALS[key].labels(changed).tolist() == truth.tolist()


@pytest.mark.parametrize("key", KEYS)
def test_regions_too_short_for_slopes_of_their_own_do_not_disturb_the_rest(key):
    dataset, truth = panel(SLOPES, [16, 10, 6])
    for region, kept in [(0, 1), (1, 2)]:
        dataset.y[region, kept:], dataset.x[region, kept:] = np.nan, np.nan
    assert RIVALS[key].labels(dataset)[2:].tolist() == truth[2:].tolist()


@pytest.mark.parametrize(("key", "fewest"), [("ck-means", 2), ("c-lasso", 1)])
def test_one_true_group_gives_the_fewest_that_the_method_allows(key, fewest):
    assert RIVALS[key].labels(panel([(1, 1)], [30])[0]).max() == fewest


def test_z_scores_hide_the_papers_slopes_from_the_classifier_lasso():
    dataset, _ = simulate(6, 0)
    assert RIVALS["c-lasso"].labels(dataset).max() == 1
    assert RIVALS["c-lasso-pooled"].labels(dataset).max() >= 3


def test_bic_agrees_with_a_regression_on_dummy_variables():
    dataset, truth = panel([(1,), (2,)], [3, 2], length=9)
    dummies = np.repeat(np.eye(5), 9, axis=0)
    slopes = dataset.x.reshape(-1, 1) * np.repeat(np.eye(2)[truth - 1], 9, axis=0)
    residual = np.linalg.lstsq(np.hstack([dummies, slopes]), dataset.y.ravel())[1][0]
    variance = residual / 45 / dataset.y.var(axis=1).mean()
    expected = np.log(variance) + 2 * np.sqrt(5) * np.log(45) / 45 + np.log(25) / 25
    assert bic(within_panel(dataset), truth - 1) == pytest.approx(expected)


def test_the_lassos_convex_step_reaches_a_general_optimisers_minimum():
    within = within_panel(panel(SLOPES, [3, 2, 1], length=8)[0])
    weights = np.array([1.5, 0.8, 0.3, 0.2, 0.05, 0])

    def objective(flat):
        centre, slopes = flat[:2], flat[2:].reshape(6, 2)
        fit = np.einsum("np,npq,nq->", slopes, within.xx, slopes) - 2 * (slopes * within.xy).sum()
        return fit / 8 + weights @ np.sqrt(((slopes - centre) ** 2).sum(axis=1) + 1e-12)

    centre, slopes = shrink_to_centre(Loss.of(within), weights, np.zeros(2))
    ours = np.concatenate([centre, slopes.ravel()])
    reference = minimize(objective, np.zeros(14), method="SLSQP", tol=1e-12)
    assert objective(ours) <= reference.fun + 1e-5
    assert ours == pytest.approx(reference.x, abs=0.005)
    assert np.array_equal(slopes[0], centre)


@pytest.mark.parametrize("key", KEYS)
def test_data_with_no_slopes_to_group_are_refused(key):
    dataset, _ = panel(SLOPES, [2, 2, 2])
    with pytest.raises(InputError, match="needs a covariate"):
        RIVALS[key].labels(replace(dataset, x=dataset.x[..., :0], x_names=()))
    with pytest.raises(InputError, match="y never changes"):
        RIVALS[key].labels(replace(dataset, y=dataset.y[:, :1] + np.zeros_like(dataset.y)))


@pytest.mark.parametrize("key", KEYS)
def test_fewer_regions_than_groups_are_handled(key):
    assert sorted(RIVALS[key].labels(panel([(1,), (-1,)], [1, 1])[0])) == [1, 2]


@pytest.mark.parametrize("key", KEYS)
def test_cancel_stops_it(key):
    cancel = threading.Event()
    with pytest.raises(Cancelled):
        RIVALS[key].labels(
            panel(SLOPES, [4, 4, 4])[0], progress=lambda *_: cancel.set(), cancel=cancel
        )


def test_the_classifier_lasso_finds_the_published_savings_groups(shared_data):
    table = pd.read_csv(shared_data / "published" / "savings_ssp2016.csv").sort_values(
        ["iso3", "t"]
    )
    names = ("lagsaving_z", "cpi_z", "interest_z", "gdp_z")
    dataset = replace(
        panel([(0, 0, 0, 0)], [56], length=15)[0],
        y=table["saving_z"].to_numpy().reshape(56, 15),
        x=table[list(names)].to_numpy().reshape(56, 15, 4),
        x_names=names,
    )
    published = table["group_pls_recovered"].to_numpy()[::15]
    found = RIVALS["c-lasso"].labels(dataset)
    assert np.bincount(found).tolist() == [0, 32, 24]
    assert table["iso3"].to_numpy()[::15][found != published].tolist() == ["GBR"]
