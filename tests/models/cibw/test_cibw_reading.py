"""What `ipm check` makes of data and priors that do not belong together."""

import numpy as np
import pandas as pd
import pytest
import yaml

import ipm
from ipm.models.cibw import MODEL
from ipm.models.cibw.data.conflicts import rough_survival
from ipm.parts.histories import Recaptures, histories_table, simulate_histories
from ipm.workflows.loading import load_inputs


def stock(folder, size, cv=0.12, hunt=None, **sections):
    years = np.arange(2000, 2015, 2)
    pd.DataFrame({"year": years, "estimate": size, "cv": cv}).to_csv(folder / "counts.csv", index=False)
    data = {"surveys": "counts.csv", "survival_estimate": {"mean": 0.95, "se": 0.01}}
    if hunt:
        (folder / "kills.csv").write_text("year,reported,complete\n" + hunt)
        data["hunt"] = "kills.csv"
    model = {"kind": "cibw"} if hunt else {"kind": "cibw", "hunt_curve": None}
    (folder / "s.yaml").write_text(yaml.safe_dump({"name": "s", "model": model, "data": data} | sections))
    return folder / "s.yaml"


def ids(config, overrides=()):
    return {caution.id for caution in ipm.check(config, overrides=overrides).cautions}


@pytest.mark.parametrize(
    ("given", "message"),
    [
        ({"size": 20_000}, "at most"),
        ({"size": 20_000, "cv": 0.6}, "at most"),
        ({"size": 5000}, "at most"),
        ({"size": [900] * 7 + [90_000]}, "2014 is 90,000"),
        ({"size": 30}, "no fewer than"),
        ({"size": 900, "hunt": "2001,5000,true"}, "5,000 were killed in 2001"),
        ({"size": 900, "hunt": "".join(f"{y},400,true\n" for y in range(1970, 1999))}, "400 were killed"),
    ],
)
def test_abundance_out_of_reach_is_refused_with_a_line_that_mends_it(command, tmp_path, given, message):
    result = command("check", config := stock(tmp_path, **given))
    assert result.exit_code == 2 and message in result.stderr and "priors.K" in result.stderr
    config.write_text(config.read_text() + result.stderr.strip().splitlines()[-1])
    assert command("check", config).exit_code == 0


@pytest.mark.parametrize("size", [900, 2200])
def test_abundance_within_reach_is_quiet(tmp_path, size):
    assert not ids(stock(tmp_path, size))


def test_a_stock_far_below_its_prior_of_k_is_cautioned_with_a_prior_that_mends_it(tmp_path):
    (caution,) = ipm.check(stock(tmp_path, 250)).cautions
    assert caution.id == "prior_conflict:K"
    suggested = caution.message.rpartition("priors.K to ")[2].rstrip(".")
    assert not ids(stock(tmp_path, 250), [f"priors.K={suggested}"])
    assert not ids(stock(tmp_path, 250, hunt="1970,250,true\n1971,250,true"))


def test_the_prior_suggested_for_a_crash_reaches_its_last_survey(tmp_path):
    config = stock(
        tmp_path, [3000, 2000, 1000, 500, 200, 100, 50, 20], model={"kind": "cibw", "equilibrium": "exact"}
    )
    with pytest.raises(ipm.InputError) as refusal:
        ipm.check(config)
    assert yaml.safe_load(refusal.value.mend.splitlines()[-1])["priors"]["K"]["lower"] < 20


def test_a_hunt_that_nothing_reports_is_cautioned_until_any_remedy_is_taken(tmp_path):
    default = {"kind": "cibw"}
    assert ids(stock(tmp_path, 900, model=default)) == {"uninformed:hunt"}
    assert ids(stock(tmp_path, 900, hunt="2005,3,true", model=default)) == {"uninformed:hunt"}
    assert not ids(stock(tmp_path, 900, hunt="1990,3,false", model=default))
    assert not ids(stock(tmp_path, 900, model=default), {"priors.hunt_slope": 0})


def test_a_stock_that_a_recorded_hunt_has_depleted_is_within_reach(tmp_path):
    assert not ids(stock(tmp_path, 30, hunt="1995,40,false\n1996,45,false"))


def test_priors_with_no_room_are_refused(tmp_path):
    with pytest.raises(ipm.InputError, match=r"priors\.S1: has no room"):
        ipm.check(stock(tmp_path, 900, priors={"S2": 0.75}))


@pytest.mark.parametrize(("mean", "conflicts"), [(0.8, True), (0.88, True), (0.9, False), (0.995, False)])
def test_survival_against_its_prior_is_cautioned(tmp_path, mean, conflicts):
    found = ids(stock(tmp_path, 900), {"data.survival_estimate": {"mean": mean, "se": 0.005}})
    assert found == ({"prior_conflict:S2"} if conflicts else set())


def test_reports_above_the_hunt_curve_are_cautioned(tmp_path):
    assert ids(stock(tmp_path, 900, hunt="1950,90,false")) == {"prior_conflict:hunt_intercept"}


@pytest.mark.parametrize("survival", [0.7, 0.93])
def test_rough_survival_is_unbiased_with_an_honest_error_across_a_gap(folder, survival):
    rng, scores, config = np.random.default_rng(1), [], load_inputs(folder / "c.yaml", ())[0]
    for _ in range(25):
        detection = rng.uniform(0.2, 0.8, 9) * (np.arange(9) != 4)
        marked = np.where(np.arange(10) == 5, 0, 60)
        seen = simulate_histories(marked, np.full(9, survival), detection, rng)
        histories_table(seen, np.arange(2005, 2015)).to_csv(folder / "histories.csv", index=False)
        estimate, se = rough_survival(Recaptures.of(config.data.read_histories()))
        scores.append((estimate - survival) / se)
    assert abs(np.mean(scores)) < 0.6 and 0.6 < np.std(scores) < 1.5
    assert ("prior_conflict:S2" in ids(folder / "c.yaml")) == (survival < 0.9)


def test_a_last_year_with_few_sightings_does_not_pass_for_low_survival(folder):
    assert not ids(folder / "c.yaml")


def test_each_idle_key_is_named_and_none_that_acts(folder):
    changes = {
        "priors.p_cap": 0.5,
        "priors.p_obs": 0.9,
        "priors.p_doc": 0.5,
        "priors.hunt_slope": 0.05,
        "priors.hunt_intercept": 1,
        "model.max_age": 60,
        "data.read.hunt": {"delimiter": "comma"},
    }
    assert not [name for name in ids(folder / "c.yaml", changes) if name.startswith("unused")]
    changes |= {"data.first_year": 2005, "data.year_start": "12-01", "data.exclude_surveys": [2000]}
    without = dict.fromkeys(["data.surveys", "data.hunt", "data.histories", "model.hunt_curve"])
    without |= {"model.last_year": 2016, "model.equilibrium": "exact"}
    assert ids(folder / "c.yaml", changes | without) == {
        "uninformed:abundance",
        *(f"unused:{key}" for key in changes),
    }


def test_a_long_drift_before_the_data_is_cautioned(tmp_path):
    early = {"model.first_year": 1500}
    assert ids(stock(tmp_path, 900), early) == {"bias:model.first_year"}
    assert not ids(stock(tmp_path, 900), early | {"model.equilibrium": "exact"})


def test_a_blank_report_is_said_by_year(tmp_path):
    notes = ipm.check(stock(tmp_path, 900, hunt="1990,,false\n1991,20,false\n1993,NA,false")).data
    assert any("1990, 1993" in note and "empty" in note for note in notes)


def test_each_peel_drops_a_survey(shipped):
    config, data = shipped()
    years = MODEL.peeling.years(config, data)
    assert years[-4:] == [2009, 2010, 2012, 2014]
    assert [MODEL.peeling.truncate(config, data, year).surveys_used.sum() for year in years] == [
        *range(1, 20)
    ]


@pytest.mark.parametrize(("last", "photo_years"), [(2009, 5), (1996, 0)])
def test_an_earlier_last_year_ends_every_source_and_says_so(folder, last, photo_years):
    config, data = load_inputs(folder / "c.yaml", {"model.last_year": last})
    assert data.years[-1] == data.surveys["year"].max() == last >= data.hunt["year"].max()
    assert (data.recaptures.seen.shape[1] if data.recaptures else 0) == photo_years
    left_out = " ".join(note for note in MODEL.describe(config, data).notes if "Left out" in note)
    assert f"surveys of {last + 1}, " in left_out and "sightings of" in left_out
    assert ("hunt of 1997, 1998" in left_out) == (last == 1996)
