import json

import numpy as np
import pytest

from mrf_core import InputError
from mrf_core.model.settings import parse_settings


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ({"priors": "flat"}, '"default", "paper" or a mapping'),
        ({"priors": {"gama": 1}}, "no prior setting 'gama'.*gamma"),
        ({"priors": {"partition": "ising"}}, "potts, mfm, dp"),
        ({"priors": {"a0": 0}}, "a0 is 0"),
        ({"priors": {"b1": float("nan")}}, "b1 is nan"),
        ({"priors": {"mu0": "zero"}}, "mu0 is 'zero'"),
        ({"priors": {"standardize": "no"}}, "true or false"),
        ({"errors": "ar1"}, "gp, iid"),
        ({"sampler": "nuts"}, "default, paper"),
        ({"select": "aic"}, "predictive, marginal"),
        ({"lam": -0.1}, "from 0 to 10"),
        ({"lam": []}, "from 0 to 10"),
        ({"lam": "best"}, '"auto"'),
        ({"lam": np.linspace(0, 1, 500)}, "at most 101"),
        ({"sweeps": 3}, "sweeps is 3"),
        ({"chains": 1.5}, "whole number"),
        ({"seed": -1}, "seed is -1"),
    ],
)
def test_a_bad_setting_is_named_with_its_fix(arguments, message):
    with pytest.raises(InputError, match=message):
        parse_settings(**arguments)


def test_the_choice_of_lambda_follows_the_priors():
    assert parse_settings().select == "predictive"
    assert parse_settings(priors="paper").select == "marginal"
    assert parse_settings(priors="paper", select="predictive").select == "predictive"


def test_lambdas_are_sorted_and_made_distinct():
    assert parse_settings(lam=np.array([1, 0.1 + 0.2, 0.3, 0])).lam == (0.0, 0.3, 1.0)


@pytest.mark.parametrize("priors", ["default", "paper", {"partition": "dp", "mu0": [1, 2]}])
def test_settings_survive_json(priors):
    settings = parse_settings(priors=priors, lam=[0, 0.5], sweeps=np.int64(100), seed=7)
    assert parse_settings(**json.loads(json.dumps(settings.as_arguments()))) == settings
