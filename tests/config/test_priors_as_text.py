"""A prior of any kind may be written as a call, such as `normal(0.93, 0.01, upper=1)`."""

import pytest
from hypothesis import given
from hypothesis import strategies as st

from ipm.config import Prior
from ipm.errors import InputError
from ipm.models.configs import load_config


def config_with(tmp_path, priors, overrides=()):
    path = tmp_path / "config.yaml"
    path.write_text(f"name: x\nmodel: {{kind: cibw}}\npriors: {priors}\n")
    return load_config(path, overrides)


@pytest.mark.parametrize(
    ("text", "keys"),
    [
        ("normal(0.93, 0.01, upper=1)", {"dist": "normal", "mean": 0.93, "sd": 0.01, "upper": 1}),
        ("normal(sd = 2, mean = -1e3)", {"dist": "normal", "mean": -1000, "sd": 2}),
        ("uniform(0.8, S2)", {"dist": "uniform", "lower": 0.8, "upper": "S2"}),
        ("gamma(2, 5)", {"dist": "gamma", "shape": 2, "rate": 5}),
        ("beta(2, 6, min=0.1, max=0.5)", {"dist": "beta", "a": 2, "b": 6, "min": 0.1, "max": 0.5}),
        (" half_normal (1) ", {"dist": "half_normal", "sd": 1}),
    ],
)
def test_a_call_is_the_prior_with_those_keys(text, keys):
    assert Prior.model_validate(text) == Prior(**keys)


@given(st.floats(-1e9, 1e9), st.floats(1e-9, 1e9))
def test_numbers_are_read_exactly(mean, sd):
    assert Prior.model_validate(f"normal({mean!r}, {sd!r})") == Prior(dist="normal", mean=mean, sd=sd)


@pytest.mark.parametrize(
    ("priors", "words"),
    [
        ("{S2: normal(0.9, 0.1)}", "YAML splits a value at each comma"),
        ("{S2: 'norml(0.9, 0.1)'}", "Did you mean 'normal'?"),
        ("{S2: 'normal(0.9)'}", "lacks sd"),
        ("{S2: 'normal(0.9, 0.1, 1)'}", "too many arguments"),
        ("{S2: 'normal(0.9, 0.1, mean=1)'}", "gives mean twice"),
        ("{S2: 'normal(0.9, 0.1, tau=1)'}", "takes no tau"),
        ("{S2: 'normal(K, 0.1)'}", "its mean must be a plain number"),
        ("{S2: 'normal(nan, 0.1)'}", "finite"),
        ("{S2: 'normal(logit(0.9), 1)'}", "plain numbers"),
    ],
)
def test_a_faulty_call_is_refused_with_its_line(tmp_path, priors, words):
    with pytest.raises(InputError, match=r"line 3: priors\.S2") as refusal:
        config_with(tmp_path, priors)
    assert words in str(refusal.value)


def test_one_number_of_a_call_can_be_overridden(tmp_path):
    config = config_with(tmp_path, "{K: 'normal(1000, 50, lower=500)'}", ["priors.K.sd=10"])
    assert Prior(dist="normal", mean=1000, sd=10, lower=500) == config.priors.K
