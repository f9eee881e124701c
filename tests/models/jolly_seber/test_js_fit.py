"""A fit to simulated data, and all that is made from it."""

import numpy as np
import pandas as pd
import pytest

from ipm.errors import InputError
from ipm.models.configs import load_config
from ipm.models.jolly_seber import MODEL
from ipm.models.jolly_seber.results.checks import last_deaths_caution, last_year_caution
from ipm.models.problems import Draws
from ipm.results import Fit
from ipm.workflows.estimation import run_fit
from ipm.workflows.simulate import simulate

DESIGN = {
    "simulate.identify_newcomers": True,
    "simulate.known_sex": 0.8,
    "simulate.known_deaths": 0.3,
    "simulate.calf_mortality": 0.3,
    "sampler.draws": 400,
}


@pytest.fixture(scope="module")
def folder(root, tmp_path_factory):
    return simulate(root / "configs" / "linden_study.yaml", tmp_path_factory.mktemp("js"), overrides=DESIGN)


def fitted(folder, settings=None, year=None):
    config = load_config(folder / "config.yaml", settings or {})
    data = MODEL.load(config)
    return run_fit(config, MODEL.peeling.truncate(config, data, year) if year else data)


@pytest.fixture(scope="module")
def outcome(folder):
    return fitted(folder)


def test_the_truth_is_recovered(folder, outcome):
    truth = pd.read_csv(folder / "truth.csv", index_col="quantity")["truth"]
    for name in (
        "survival_intercept",
        "detection_intercept",
        "calf_mortality",
        "recovery",
        "N",
        "females",
        "entries",
    ):
        draws, true = outcome.fit.flat(name), truth.filter(regex=rf"^{name}(\[|$)").to_numpy()
        assert (np.abs(draws.mean(axis=0) - true) < 3.5 * draws.std(axis=0)).all(), name
    assert not outcome.fit.warnings and not outcome.fit.cautions


def test_the_counts_add_up_in_every_draw(outcome):
    fit = outcome.fit
    abundance, constants = fit.flat("N"), fit.groups["constant_data"]
    assert abundance.dtype.kind == "i"
    assert (abundance >= constants["known_alive"].values).all()
    np.testing.assert_array_equal(abundance, fit.flat("females") + fit.flat("males"))
    np.testing.assert_array_equal(np.diff(abundance), (fit.flat("entries") - fit.flat("deaths"))[:, 1:])
    np.testing.assert_array_equal(abundance[:, -1], fit.flat("N_last_year").sum(axis=(1, 2)))
    assert (constants["p_alive"][constants["last_known_alive"] == 2020] == 1).all()


def test_predicted_sightings_leave_out_the_last_calves(outcome):
    fit = outcome.fit
    visible = fit.flat("N").astype(float)
    visible[:, -1] -= fit.flat("entries")[:, -1]
    expected = (visible * fit.flat("detection")[:, 0]).mean(axis=0)
    np.testing.assert_allclose(
        fit.groups["posterior_predictive"]["seen"].mean(("chain", "draw")), expected, atol=1
    )


def test_reference_points_and_growth_come_from_the_draws(outcome):
    tables, abundance = MODEL.report.tables(outcome.config, outcome.fit), outcome.fit.flat("N")
    limits = tables["reference_points"].set_index("quantity")["median"]
    assert limits["N_min"] == np.quantile(abundance[:, -1], 0.2)
    assert limits["PBR"] == pytest.approx(limits["N_min"] * 0.002)
    growth = tables["yearly"].query("quantity == 'growth' and year == 2020")["mean"].item()
    assert growth == pytest.approx(np.mean(abundance[:, -1] / abundance[:, -2]) - 1)
    assert MODEL.report.headlines(outcome.config, outcome.fit)[0].label == "Abundance in 2020"
    assert MODEL.report.charts(outcome.config, outcome.fit)[0].name == "abundance"


def test_too_small_an_augmentation_is_reported_with_its_mend(folder):
    fit = fitted(folder, {"model.augmentation": 10}).fit
    message = {caution.id: caution.message for caution in fit.cautions}["prior_bound:augmentation"]
    assert "augmentation is too small" in message
    assert "model.augmentation=3" in message
    assert not fit.warnings


def test_heterogeneity_that_the_model_lacks_is_reported(root, tmp_path):
    design = DESIGN | {"simulate.detection_individual_sd": 1}
    fit = fitted(simulate(root / "configs" / "linden_study.yaml", tmp_path, overrides=design)).fit
    (message,) = [caution.message for caution in fit.cautions if caution.id == "misfit:heterogeneity"]
    assert "model.detection.individual=true" in message


def test_visitors_are_reported_as_transients_and_as_more_than_were_born(root, tmp_path):
    design = DESIGN | {"simulate.transients": 20}  # more each year than the 15 that are born
    fit = fitted(simulate(root / "configs" / "linden_study.yaml", tmp_path, overrides=design)).fit
    assert {"misfit:transience", "misfit:births"} <= {caution.id for caution in fit.cautions}


def test_growth_sex_ratio_and_calves_per_head_come_from_the_draws(folder, outcome):
    config, fit = load_config(folder / "config.yaml", {"model.growth_between": [2003, 2008]}), outcome.fit
    tables, abundance = MODEL.report.tables(config, fit), fit.flat("N")
    growth = tables["growth"].set_index("from_year").loc[2003]
    assert growth["median"] == pytest.approx(np.median((abundance[:, 7] / abundance[:, 2]) ** 0.2) - 1)
    assert growth["p_decline"] == np.mean(abundance[:, 7] < abundance[:, 2])
    in_2008 = tables["yearly"].query("year == 2008").set_index("quantity")["mean"]
    calves = pd.read_csv(folder / "births.csv", index_col="year")["births"][2008]
    assert in_2008["calves_per_head"] == pytest.approx(np.mean(calves / abundance[:, 7]))
    assert in_2008["males_per_female"] == pytest.approx(
        np.mean(fit.flat("males") / fit.flat("females"), 0)[7]
    )


def test_free_entry_says_beside_n_and_pbr_that_calves_are_missing(folder, outcome):
    config = load_config(folder / "config.yaml", {"model.entry": "free"})
    abundance, *_, pbr = MODEL.report.headlines(config, outcome.fit)
    assert "misses the calves of 2020" in abundance.text and "misses the calves of 2020" in pbr.text


def test_headlines_leave_out_years_that_the_data_do_not_inform(folder, outcome):
    fit = Fit({name: group.copy(deep=True) for name, group in outcome.fit.groups.items()})
    draws = fit.posterior["N"].values
    draws[..., [9, -1]] += np.random.default_rng(0).integers(200, size=(*draws.shape[:2], 2))
    assert MODEL.report.stocks(outcome.config, fit)[0].recent == (2011, 2020)
    fixed = load_config(
        folder / "config.yaml", {"model.survival.year": "fixed", "model.detection.year": "fixed"}
    )
    assert MODEL.report.headlines(fixed, fit)[0].label == "Abundance in 2019"
    random = load_config(
        folder / "config.yaml", {"model.survival.year": "random", "model.detection.year": "random"}
    )
    data = MODEL.load(outcome.config)
    assert last_year_caution(fixed, data, outcome.fit.flat("N"))[0].id == "uninformed:last_year"
    assert last_year_caution(random, data, fit.flat("N"))
    assert not last_year_caution(random, data, outcome.fit.flat("N"))


def test_found_deaths_are_cautioned_only_if_the_last_survival_is_loose(root, tmp_path):
    design = DESIGN | {"simulate.known_deaths": 0.9}  # so that some die in the last year, and are found
    simulate(root / "configs" / "linden_study.yaml", tmp_path, overrides=design)
    config = load_config(tmp_path / "config.yaml", {"model.found_deaths": "known"})
    data = MODEL.load(config)
    survival = np.linspace(0.94, 0.96, 50).reshape(-1, 1, 1, 1) * np.ones(19)
    assert not last_deaths_caution(config, data, survival)
    survival[..., -1] **= 5
    (caution,) = last_deaths_caution(config, data, survival)
    assert caution.id == "bias:last_deaths" and "2020 may be too low" in caution.message


@pytest.mark.long
def test_a_start_that_is_not_finite_names_its_cause(folder):
    with pytest.raises(InputError, match=r"priors\.entry.*augmentation"):
        fitted(folder, {"priors.entry": 0.99, "priors.calf_survival": 1})


def test_a_coarse_grid_is_refined(folder, outcome):
    values = outcome.draws[""].values
    draws = {"": Draws(values | {"detection_individual_sd": values["calf_survival"] * 3})}
    config = load_config(
        folder / "config.yaml", {"model.detection.individual": True, "model.detection.grid_nodes": 9}
    )
    data = MODEL.load(config)
    finer = MODEL.refine(config, data, draws)
    assert finer.model.detection.grid_nodes > 9
    assert MODEL.refine(finer, data, draws) is None


def test_a_peel_forecasts_the_next_count(folder, outcome):
    peel = fitted(folder, year=2017)
    assert peel.fit.posterior["year"].values[-1] == 2017
    (forecast,) = MODEL.peeling.forecasts(outcome.config, outcome.fit, peel.fit, 2017)
    assert forecast.observed == pd.read_csv(folder / "histories.csv")["2018"].sum()
    assert abs(forecast.draws.mean() - forecast.observed) < 3 * forecast.draws.std() < 40


def test_projections_follow_their_closed_form(folder, outcome):
    scenarios = {
        "one_year": {"resample_years": [2010, 2010], "mortality": 2, "calving": 0.5},
        "frozen": {"mortality": 0, "calving": 0},
        "base": {},
        "same": {},
    }
    config = load_config(
        folder / "config.yaml",
        {"projection": {"horizons": [5], "first_calving_age": 1, "scenarios": scenarios}},
    )
    fit = outcome.fit
    paths = MODEL.project(config, fit, 1).trajectories["N"]
    assert paths["year"].values.tolist() == list(range(2020, 2026))
    assert (paths.sel(scenario="frozen") == paths.sel(scenario="base", year=2020)).all()
    assert (paths.sel(scenario="base") == paths.sel(scenario="same")).all()

    survival = 1 - 2 * (1 - fit.flat("survival")[:, 0, 0, 9])
    births = fit.groups["constant_data"]["births"].sel(year=2010).item()
    newborn_females = fit.flat("entries") * fit.flat("proportion_female")[:, None]
    # With a first calving at age 1, every female that survives the year breeds.
    calving = 0.5 * births * fit.flat("calf_survival") / (fit.flat("females") - newborn_females)[:, 9]
    females, everyone = fit.flat("females")[:, -1], fit.flat("N")[:, -1]
    for _ in range(5):
        calves = females * survival * calving
        females, everyone = (
            females * survival + calves * fit.flat("proportion_female"),
            everyone * survival + calves,
        )
    assert paths.sel(scenario="one_year", year=2025).mean().item() == pytest.approx(everyone.mean(), abs=0.6)

    with pytest.raises(InputError, match="2002 to 2019"):
        MODEL.project(
            load_config(folder / "config.yaml", {"projection.resample_years": [2015, 2020]}), fit, 1
        )


def test_newcomers_of_the_last_year_can_be_left_unidentified(root, tmp_path):
    def catalogue(identified):
        many_newcomers = {"simulate.births": 100, "simulate.detection": 0.4, "model.augmentation": 3000}
        design = DESIGN | many_newcomers | {"simulate.identify_newcomers": identified}
        folder = simulate(
            root / "configs" / "linden_study.yaml", tmp_path / str(identified), overrides=design
        )
        return MODEL.load(load_config(folder / "config.yaml")).catalogue

    every, fewer = catalogue(True), catalogue(False)
    assert len(fewer) < len(every)
    assert fewer.ids.tolist() == every.ids[every.first_alive < every.length - 1].tolist()


@pytest.mark.usefixtures("unshifted_seeds")
def test_the_shipped_data_are_what_their_config_simulates(root, tmp_path):
    simulate(root / "configs" / "js_simulated.yaml", tmp_path)
    for name in ("histories", "individuals", "births", "truth"):
        shipped = pd.read_csv(root / "data" / "js_simulated" / f"{name}.csv")
        pd.testing.assert_frame_equal(pd.read_csv(tmp_path / f"{name}.csv"), shipped)
