import subprocess
import sys

import numpy as np
import pytest
import yaml

import ipm
from ipm.errors import InputError
from ipm.models.hobbs_pva import MODEL
from ipm.models.hobbs_pva.config import HobbsConfig

NO_HUNT = {"data.hunt": None, "data.hunt_sample": None}


def with_file(configured, folder, key, text, changes=None):
    path = folder / f"{key}.csv"
    path.write_text(text)
    return configured({f"data.{key}": str(path)} | (changes or {}))


def test_the_shipped_data_and_scenarios(configured):
    config = configured()
    data = MODEL.load(config)
    assert "".join(config.model.chosen) == "ABCDEFGHIJKLMNO"
    assert "".join(name for name, m in config.model.chosen.items() if m.has_events) == "GHIJKL"
    assert [config.model.chosen["E"].predation_in(year) for year in (1998, 1999)] == [1, 2]
    assert data.surveyed.sum() == 20
    assert data.estimate[20:][data.surveyed[20:]].mean() == pytest.approx(343.4)
    assert data.kills[20:].sum(axis=0).tolist() == [5, 5]
    assert HobbsConfig.model_validate(config.model_dump(mode="json")) == config


def test_checking_imports_nothing_heavy(root):
    script = (
        "import sys, ipm; ipm.check('configs/hobbs_pva.yaml');"
        "print({'jax', 'numpyro', 'scipy', 'xarray'} & set(sys.modules))"
    )
    done = subprocess.run(
        [sys.executable, "-c", script], cwd=root, capture_output=True, text=True, check=True
    )
    assert done.stdout.strip() == "set()"


@pytest.mark.parametrize(
    ("changes", "message"),
    [
        ({"sampler.method": "nuts"}, r"NUTS cannot fit G, H, I, J, K, L.*\[A, B, C, D, E, F, M, N, O\]"),
        ({"model.scenarios": ["A", "Q"]}, "'Q', which is not in model.definitions"),
        ({"model.scenarios": ["A", "A"]}, "twice"),
        ({"model.compare_with": ["Z"]}, "'Z', which is no scenario"),
        ({"model.definitions.P": {"catastrophe": True}}, "Did you mean 'catastrophes'"),
        ({"model.definitions.average": {}}, "cannot name a scenario"),
        ({"model.definitions.P": {"K_falls_until": 1979}}, "after first_year"),
        ({"model.biology.youngest_hunted": 9}, "below age_at_maturity"),
        ({"model.first_year": 1995}, "1994 is before 1995"),
        ({"model.first_year": 1970}, "has no row for 1970"),
        ({"data.surveys": None}, "names no file"),
        ({"data.hunt": None}, "at most 0 were killed"),
        ({"data.hunt_sample.last_year": 2020}, "runs from 1993 to 2020"),
        ({"priors.K": {"lower": 100, "upper": 500}}, "N_initial has no room"),
        ({"priors.s0": {"lower": 0.8, "upper": 0.9}}, "birth rate outside"),
        ({"priors.lambda_0": {"lower": 1.04, "upper": 1.06}}, "lambda_0 exceeds"),
    ],
)
def test_bad_settings_are_refused_before_sampling(configured, changes, message):
    with pytest.raises(InputError, match=message):
        config = configured(changes)
        MODEL.problems(config, MODEL.load(config))


@pytest.mark.parametrize(
    ("key", "text", "message"),
    [
        ("surveys", "year,estimate\n1994,653\n", "row 2.*no cv or se"),
        ("surveys", "year,estimate,cv,se\n1994,653,0.24,20\n", "row 2.*means an se of 157"),
        ("surveys", "year,estimate,cv\n1994,653,0.2\n1995,NA,0.2\n", "row 3.*no estimate"),
        ("hunt", "year,kill,kill_max\n1979,40,10\n", "row 2.*below kill"),
        ("hunt", "year,kill\n1979,4\n1981,3\n", "no row for 1980, 1982"),
        ("group_sizes", "size\n5\n0\n", "row 3"),
    ],
)
def test_bad_tables_are_refused_by_row(configured, tmp_path, key, text, message):
    with pytest.raises(InputError, match=message):
        MODEL.load(with_file(configured, tmp_path, key, text))


def test_surveys_may_mix_cv_and_se_in_any_order(configured, tmp_path):
    text = "year,estimate,cv,se\n1996,400,,50\n1997,NA,NA,NA\n1994,600,0.2,\n"
    data = MODEL.load(with_file(configured, tmp_path, "surveys", text, NO_HUNT))
    np.testing.assert_array_equal(data.se[-3:], [120, np.nan, 50])
    assert data.last_year == 1996


def test_group_sizes_are_an_assumption_only_when_needed_and_absent(configured, tmp_path):
    def assumed(config):
        return MODEL.describe(config, MODEL.load(config)).assumed

    assert "H, J, L" in assumed(configured())["group_sizes"]
    assert not assumed(configured({"model.scenarios": ["G"]}))
    assert not assumed(with_file(configured, tmp_path, "group_sizes", "size\n5\n120\n"))


def test_truncation_keeps_shapes_and_hides_later_years(configured):
    config = configured({"model.scenarios": ["B"]})
    data = MODEL.load(config)
    full, peel = (MODEL.problems(config, d)["B"] for d in (data, MODEL.peeling.truncate(config, data, 1997)))
    assert [np.shape(x) for x in peel.steps[2:]] == [np.shape(x) for x in full.steps[2:]]
    assert data.years[peel.steps.surveyed].tolist() == [1994, 1995, 1996, 1997]
    assert data.years[peel.steps.ends_mean].tolist() == [1997]
    assert peel.arrays.mean_environment_se == pytest.approx(0.005)
    assert not peel.steps.kills[19:].any()
    assert not peel.steps.ends_hunt_sample.any()
    assert (peel.steps.estimate[19:] == 1).all()


def surveys_of(size):
    return "year,estimate,cv\n" + "".join(f"{year},{size},0.15\n" for year in range(1994, 2014, 3))


@pytest.mark.parametrize(
    ("key", "text", "changes", "message"),
    [
        ("surveys", surveys_of(20_000), {}, "at most"),
        ("surveys", surveys_of(20), NO_HUNT, "no fewer than"),
        ("surveys", surveys_of(150), NO_HUNT | {"model.scenarios": ["A"]}, "no fewer than"),
        (
            "hunt",
            "year,kill\n" + "".join(f"{year},400\n" for year in range(1979, 2014)),
            {},
            "400 were killed",
        ),
    ],
)
def test_abundance_out_of_reach_is_refused_with_a_line_that_mends_it(
    configured, tmp_path, key, text, changes, message
):
    with pytest.raises(InputError, match=message) as error:
        MODEL.load(with_file(configured, tmp_path, key, text, changes))
    mended = with_file(
        configured, tmp_path, key, text, changes | yaml.safe_load(error.value.mend.splitlines()[-1])
    )
    assert MODEL.problems(mended, MODEL.load(mended))


def cautions(root, changes):
    return {
        caution.id for caution in ipm.check(root / "configs" / "hobbs_pva.yaml", overrides=changes).cautions
    }


def test_each_idle_key_is_named_and_none_that_acts(root):
    changes = {
        "priors.lambda_0": 1.0,
        "priors.K_reduced": 400,
        "priors.group_weight": 1,
        "priors.catastrophe_mortality": 0.3,
        "priors.hunt_male": 0.6,
        "model.biology.predation_share": 0.1,
        "model.biology.reference_abundance": 300,
        "model.biology.large_groups": "redraw",
        "model.biology.mean_group_size": 50,
        "model.biology.youngest_hunted": 3,
        "model.definitions.P": {"predation": 3},
        "model.compare_with": ["C"],
    }
    assert not cautions(root, changes)
    healthy = {"model.scenarios": ["A"], "priors.N_initial.lower": 300, "sampler.warmup": 99}
    idle = cautions(root, changes | NO_HUNT | healthy)
    assert idle == {f"unused:{key}" for key in (*changes, "sampler.warmup")}


def test_a_hunt_sample_against_its_prior_is_cautioned(root):
    assert cautions(root, {"data.hunt_sample.immature": 80}) == {"prior_conflict:hunt_immature"}
    assert cautions(root, {"data.hunt_sample.females": 150}) == {"prior_conflict:hunt_male"}


@pytest.mark.parametrize(("last", "surveys", "has_sample"), [(2013, 19, True), (1996, 3, False)])
def test_an_earlier_last_year_ends_every_source_and_says_so(configured, last, surveys, has_sample):
    config = configured({"model.last_year": last})
    data = MODEL.load(config)
    assert (data.years[-1], data.surveyed.sum(), bool(data.hunt_sample)) == (last, surveys, has_sample)
    assert len(data.kills) == len(data.years) and len(MODEL.peeling.years(config, data)) == surveys
    notes = " ".join(MODEL.describe(config, data).notes)
    assert f"surveys of {last + 1}" in notes and f"hunt of {last + 1}" in notes and "nan" not in notes


def test_a_stock_far_below_its_first_abundance_is_cautioned_with_priors_that_mend_it(configured, tmp_path):
    def doubts(changes):
        config = with_file(configured, tmp_path, "surveys", surveys_of(300), changes)
        return MODEL.describe(config, MODEL.load(config)).cautions

    assert not doubts({})  # The recorded hunt explains the fall.
    (caution,) = doubts(NO_HUNT)
    assert caution.id == "prior_conflict:N_initial"
    suggested = yaml.safe_load(caution.message.rpartition("priors to ")[2].rstrip("."))
    assert not doubts(NO_HUNT | {"priors": suggested})
