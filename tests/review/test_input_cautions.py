import pytest

from ipm.models.configs import load_config
from ipm.results import Reading
from ipm.review.inputs import input_cautions


@pytest.mark.parametrize(
    ("overrides", "expected"),
    [
        ({}, []),
        (
            {"priors.p_cap": {"dist": "uniform", "lower": 0, "upper": 1}, "model.hunt_curve.last_year": 1998},
            [],
        ),
        ({"priors.p_cap.upper": 0.5}, ["unused:priors.p_cap"]),
        ({"model.hunt_curve.first_year": 1960}, ["unused:model.hunt_curve.first_year"]),
        ({"model.hunt_curve": None}, []),
    ],
)
def test_only_a_key_that_differs_from_its_default_is_named(root, overrides, expected):
    config = load_config(root / "configs" / "cibw.yaml", overrides)
    reading = Reading([], unused=dict.fromkeys(["priors.p_cap", "model.hunt_curve"], "nothing uses it"))
    assert [caution.id for caution in input_cautions(config, reading)] == expected
