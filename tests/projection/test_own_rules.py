"""Where a model's own rules meet the common scenario keys, on the kept runs."""

import numpy as np
import pytest

import ipm
from ipm.models import get_model
from ipm.projection.decision import solve
from ipm.projection.scenarios import projection_config
from ipm.results import Fit


def futures(run, scenarios, fit=None, **settings):
    """Return (path, year) abundance over three years, for each scenario in order."""
    settings |= {"paths": 500, "horizons": [3], "scenarios": scenarios}
    config = projection_config(run, None, {f"projection.{key}": value for key, value in settings.items()})
    abundance = get_model(config.model.kind).project(config, fit or run.fit, 1).trajectories["N"]
    return [abundance.sel(scenario=name).values for name in scenarios]


def test_a_hobbs_future_removes_at_least_the_hunt_on_record_and_the_default_waits_for_its_end(old_run):
    """The hunt table is given two more years, with kills of 4 and 0."""
    run = ipm.Run(old_run("hobbs_pva"))
    constants = run.fit.groups["constant_data"]
    last = int(run.posterior["year"][-1])
    longer = constants.reindex(hunt_year=np.arange(run.config.model.first_year, last + 2), fill_value=0)
    longer["kills"].loc[{"hunt_year": last}] = 4
    with_hunt = Fit(run.fit.groups | {"constant_data": longer})

    default, own = futures(run, {"default": {}, "own": {"removals": 2}}, with_hunt, removals=9)
    expected = futures(run, {"default": {"removals": [4, 0, 9]}, "own": {"removals": [4, 2, 2]}})
    np.testing.assert_array_equal([default, own], expected)


def test_st_lawrence_removals_take_whole_animals_if_the_futures_are_of_those(old_run):
    scenarios = {"none": {}, "some": {"removals": 2.5}}
    none, some = futures(ipm.Run(old_run("sle")), scenarios, whole_animals=True)
    removed = (none - some)[:, 1]
    assert set(removed) == {2, 3} and removed.mean() == pytest.approx(2.5, abs=0.1)


def test_the_older_jolly_seber_keys_act_as_the_common_ones(old_run):
    scenarios = {
        "older": {"mortality": 1.5, "calving": 0.5},
        "common": {"mortality_scale": 1.5, "fecundity_scale": 0.5},
        "both": {"mortality": 3, "mortality_scale": 0.5, "calving": 2, "fecundity_scale": 0.25},
    }
    older, common, both = futures(ipm.Run(old_run("jolly_seber")), scenarios)
    np.testing.assert_array_equal([common, both], [older, older])


@pytest.mark.parametrize(
    ("key", "value", "scenario"),
    [
        ("removal_rate", 0.05, {"removal_rate": 0.05}),
        ("pbr_multiple", 20, {"pbr_multiple": 20}),
        ("catastrophe.mortality", 0.2, {"catastrophe": {"probability": 0.5, "mortality": 0.2}}),
        ("catastrophe.probability", 0.5, {"catastrophe": {"probability": 0.5, "mortality": 0.2}}),
        ("mortality_scale", 2, {"mortality_scale": 2}),
        ("fecundity_scale", 0.5, {"fecundity_scale": 0.5}),
    ],
)
def test_a_goal_is_solved_for_the_value_of_any_common_key_that_gives_it(old_run, key, value, scenario):
    run = ipm.Run(old_run("jolly_seber"))
    (paths,) = futures(run, {"one": scenario})
    settings = {
        "paths": 500,
        "horizons": [3],
        "scenarios": {"one": scenario},
        "goal": {"measure": "abundance_mean", "years": 3, "at_least": float(paths[:, 3].mean()) - 1e-6},
        "solve_for": {key: [0, 2 * value]},
    }
    config = projection_config(run, None, {f"projection.{name}": each for name, each in settings.items()})

    def project(trial):
        return get_model("jolly_seber").project(config.model_copy(update={"projection": trial}), run.fit, 1)

    decision = solve(config.projection, config.projection.goal, project)
    assert decision.table().set_index("scenario")["value"]["one"] == pytest.approx(value, rel=0.05)
