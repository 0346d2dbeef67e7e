"""The errors' estimates, on panels whose errors are known."""

from dataclasses import replace

import numpy as np
import pytest

from mrf_core.model.graph import adjacency
from mrf_core.model.settings import parse_settings
from mrf_core.regression.working import WorkingModel
from tests.effects.panels import SIDE, SLOPES, real_like

DATA, PULL, REACH = real_like(length=60), 0.8, 3.0
NOISE = np.where(np.arange(SIDE**2) % SIDE < 4, 0.5, 2.0)


def shared_and_lasting():
    links = adjacency(SIDE**2, DATA.edges).toarray()
    spread = np.linalg.inv(np.eye(SIDE**2) - PULL * links / links.sum(axis=1, keepdims=True))
    lasting = np.linalg.cholesky(np.exp(-np.abs(DATA.times - DATA.times[:, None]) / REACH))
    fresh = NOISE[:, None] * np.random.default_rng(0).normal(size=DATA.y.shape)
    return replace(DATA, y=spread @ fresh @ lasting.T)


def test_persistence_pull_and_each_regions_fresh_noise_are_found():
    errors = WorkingModel.of(shared_and_lasting(), parse_settings(**SLOPES)).errors
    persistence, noise, (pull, fresh) = errors.persistence, errors.noise, errors.spatial
    one_step = persistence.share * np.exp(-1 / persistence.reach)
    assert one_step == pytest.approx(np.exp(-1 / REACH), abs=0.06)
    assert pull == pytest.approx(PULL, abs=0.1)
    quiet, loud = (np.median((noise * fresh)[size == NOISE]) for size in (0.5, 2.0))
    assert loud / quiet == pytest.approx(4, rel=0.15)


def test_weights_alone_do_not_switch_the_shared_errors_off():
    weights = np.random.default_rng(1).uniform(0.8, 1.2, DATA.y.shape)
    weighted = replace(shared_and_lasting(), weights=weights)
    assert WorkingModel.of(weighted, parse_settings()).errors.spatial.pull > 0.6
