"""The default priors, and the commonest small data sets, as `ipm check` takes them."""

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

import ipm
from ipm.models.aggregate import MODEL
from ipm.models.aggregate.config import AggregateConfig
from ipm.priors.draws import draw_prior, quantile
from ipm.review.priors import prior_quantiles
from ipm.workflows.loading import load_inputs
from tests.models.aggregate.made_up import configured

NO_FILES = dict.fromkeys(("surveys", "indices", "index_covariance", "counts", "removals"))
CENSUS = "year,estimate,cv\n2002,80,0\n2003,82,0\n2004,79,0\n"


@pytest.fixture
def settled(write):
    """The config that a run would store, of these files and no others."""
    return lambda model=(), priors=(), **files: MODEL.settle(
        *load_inputs(write(model, priors, **NO_FILES | files), ())
    )


@given(st.floats(0.02, 0.2))
def test_growth_is_plausible_and_yet_can_crash(max_growth):
    priors = configured(pbr={"max_growth": max_growth}).model.growth_priors
    rng = np.random.default_rng(0)
    mean, sd = (draw_prior(priors[name], rng, 20_000) for name in ("growth_mean", "growth_sd"))
    growth = mean + sd * rng.standard_normal(20_000) / np.sqrt(10)  # over ten years
    assert np.mean(np.abs(growth) < max_growth + 0.02) > 0.5
    assert np.mean(growth > 3 * max_growth + 0.06) < 0.05
    assert prior_quantiles(priors["growth_mean"], np.log([[0.6]]), {}).item() > 0.002
    assert quantile(priors["r_max"], 0.5) == pytest.approx(max_growth, rel=0.001)


@pytest.mark.parametrize(
    ("name", "changes", "meaning"),
    [
        ("growth_mean", {"sd": 0.1}, "normal(mean 0, sd 0.1)"),
        ("growth_mean", {"mean": 0.02}, "normal(mean 0.02, sd 0.24)"),
        ("growth_mean", {"upper": 0.05}, "cauchy(location 0, scale 0.06), above -1, below 0.05"),
        ("growth_sd", {"sdlog": 0.5}, "lognormal(meanlog -2.813, sdlog 0.5), below 0.8"),
        ("growth_sd", {"meanlog": 0, "sdlog": 1}, "lognormal(meanlog 0, sdlog 1)"),
        ("r_max", {"upper": 0.2}, "lognormal(meanlog -2.12, sdlog 0.6), below 0.2"),
    ],
)
def test_a_config_may_change_one_number_of_a_default(name, changes, meaning):
    assert str(getattr(configured(priors={name: changes}, pbr={"max_growth": 0.12}).priors, name)) == meaning


@pytest.mark.parametrize("model", [{"dynamics": "logistic"}, {"anchor_year": 2002}])
def test_one_animal_more_hardly_moves_a_default(settled, model):
    centres = []
    for size in np.geomspace(300, 3000, 24).round():
        one, other = (
            settled(model, surveys=f"year,estimate,cv\n2002,{n},0.2\n2008,{n},0.2") for n in (size, size + 1)
        )
        for name in {"K", "N_first", "N_anchor"} & one.priors.by_name().keys():
            before, after = (getattr(config.priors, name).meanlog for config in (one, other))
            assert abs(after - before) < 0.005
            centres += [before - np.log(size)] if name != "N_first" else []
    assert np.ptp(centres) < 0.002


def test_first_year_leaves_out_earlier_rows_or_starts_before_them(write):
    _, later = load_inputs(write({"first_year": 2003}), ())
    assert later.years[0] == 2003 and "Left out the rows before model.first_year: 1995" in str(
        later.files.notes
    )
    assert [series.at.tolist() for series in later.records.series.values()] == [[2, 5], [1, 6], [0, 3]]
    assert later.records.most_removed.sum() == 35
    _, earlier = load_inputs(write({"first_year": 1990, "anchor_year": 2005}), ())
    assert (earlier.years[0], earlier.records.most_removed[5]) == (1990, 400)


def test_a_refusal_names_the_right_row_after_first_year(write):
    surveys = "year,estimate,cv\n1990,900,0.1\n2005,1000,0.1\n2008,20,0.1\n"
    with pytest.raises(ipm.InputError, match=r"row 4.*far below model\.floor"):
        ipm.check(write({"first_year": 2000, "floor": 100}, **NO_FILES | {"surveys": surveys}))


@pytest.mark.parametrize(
    ("model", "priors", "files", "words"),
    [
        ({"first_year": 2010}, {}, {"surveys": CENSUS}, "first_year.*from 2010 to 2004"),
        ({"dynamics": "logistic"}, {}, {"surveys": "year,estimate,cv\n2002,80,0.2"}, "Use dynamics: trend"),
        ({"dynamics": "logistic"}, {"process_variance": 0}, {"surveys": CENSUS}, "process_variance.*census"),
        ({"dynamics": "logistic", "floor": 0}, {}, {"surveys": CENSUS}, "floor cannot be 0"),
        ({"dynamics": "ricker"}, {}, {"counts": "year,count\n2002,5\n2004,9"}, "set model.dynamics: trend"),
        ({}, {}, {"counts": "year,count\n2002,5"}, "neither a trend nor"),
        ({}, {}, {"counts": "series,year,count\na,2002,5\nb,2004,9"}, "neither a trend nor"),
        ({}, {}, {"indices": "year,estimate,cv\n2002,5,0\n2004,9,0"}, "row 2"),
        ({}, {}, {"surveys": "year,estimate,cv\n2002,5,-0.1"}, "row 2"),
        ({}, {}, {"surveys": "year,estimate,cv,se\n2002,500,0,50"}, "row 2.*disagree"),
    ],
)
def test_what_cannot_be_fitted_is_refused(write, model, priors, files, words):
    with pytest.raises(ipm.InputError, match=words):
        ipm.check(write(model, priors, **NO_FILES | files))


@pytest.mark.parametrize("header", ["cv", "se"])
def test_a_census_is_noted_and_a_lone_error_of_zero_is_doubted(write, header):
    census = CENSUS.replace("cv", header)
    whole = ipm.check(write(**NO_FILES | {"surveys": census}))
    assert whole.cautions == [] and "taken as a census" in str(whole.data)
    mixed = ipm.check(write(**NO_FILES | {"surveys": census + f"2005,85,{0.2 if header == 'cv' else 17}\n"}))
    assert [caution.id for caution in mixed.cautions] == ["data:surveys.census"]


def test_defaults_that_follow_the_data_are_stored(settled):
    share = {"q_counts": 0.5}
    assert settled(priors=share, counts="year,count\n2002,5\n2004,0").model.floor == 0
    assert settled({"floor": 1}, share, counts="year,count\n2002,5\n2004,0").model.floor == 1
    assert settled(priors=share, counts="year,count\n2002,5\n2004,1").model.floor == 0
    assert settled(surveys=CENSUS).model.floor == 1
    assert not settled({"dynamics": "logistic"}, surveys=CENSUS).priors.process_variance.is_fixed
    assert settled(counts="year,count\n2002,5\n2004,9").priors.N_first is None


def test_counts_with_a_known_share_scale_the_default_sizes(settled):
    priors = settled(
        {"dynamics": "logistic"}, {"q_counts": 0.25}, counts="year,count\n2002,50\n2004,100"
    ).priors
    assert np.exp([priors.N_first.meanlog, priors.K.meanlog]) == pytest.approx([200, 1.5 * 400], rel=0.001)


@pytest.mark.parametrize(
    ("first_count", "last_year", "is_raised"),
    [(2002, 2006, False), (2002, 2007, True), (1990, 2009, False), (1990, 2010, True)],
)
def test_a_trend_that_is_mostly_a_forecast_is_cautioned(write, first_count, last_year, is_raised):
    counts = f"year,count\n{first_count},5\n2004,9"
    checked = ipm.check(write({"last_year": last_year}, **NO_FILES | {"counts": counts}))
    assert [caution.id for caution in checked.cautions] == (["uninformed:trend"] if is_raised else [])


def test_a_lone_index_point_does_not_inform_the_trend_and_the_remedy_works(write):
    files = NO_FILES | {"counts": "year,count\n2000,5\n2005,9", "indices": "year,estimate,cv\n2020,3,0.2"}
    (caution,) = ipm.check(write(**files)).cautions
    assert caution.id == "uninformed:trend" and "Set model.last_year: 2005" in caution.message
    assert ipm.check(write({"last_year": 2005}, **files)).cautions == []


def test_a_trend_with_counts_is_simulated_with_the_floor_that_it_is_fitted_with():
    def simulated(**model):
        config = AggregateConfig(
            name="stock",
            model={"kind": "aggregate", **model},
            priors={"N_first": 20, "q_counts": 0.5, "growth_mean": -1, "growth_sd": 0.01},
            simulate={"survey_years": [], "count_years": [2000, 2005]},
        )
        return MODEL.simulate_prior(config, np.random.default_rng(0))

    assert simulated().truth["N"].values[-1] < 1
    with pytest.raises(ipm.InputError, match=r"fell to model\.floor"):
        simulated(floor=1)
