"""What is read from each file, and what is refused."""

import subprocess
import sys

import numpy as np
import pytest
import yaml
from hypothesis import given
from hypothesis import strategies as st

from ipm.errors import InputError
from ipm.models.configs import load_config
from ipm.models.sle import MODEL

SURVEY = "year,estimate,se\n1983,1500,200\n"
GAPPY = "year,Ice days\n1978,0\n1979,1\n1980,\n1981,7\n1982,2\n1983,4\n"


@pytest.fixture(scope="module")
def load(tmp_path_factory):
    folder = tmp_path_factory.mktemp("sle")

    def write_and_load(settings=(), **files):
        for key, text in files.items():
            (folder / f"{key}.csv").write_text(text)
        values = {"name": "x", "model": {"kind": "sle", "reference": {"climate_from": 1980}}}
        (folder / "x.yaml").write_text(
            yaml.safe_dump(values | {"data": {key: f"{key}.csv" for key in files}})
        )
        config = load_config(folder / "x.yaml", settings)
        return config, MODEL.load(config)

    return write_and_load


def test_the_shipped_carcasses_are_those_of_the_appendix(root):
    config = load_config(root / "configs" / "sle.yaml")
    data = MODEL.load(config)
    assert data.sources["carcasses"].values.sum(axis=(0, 2)).tolist() == [267, 236]
    assert (data.years[0], data.years[-1]) == (1865, 2022)
    assert set(MODEL.describe(config, data).assumed) == {"model.grey_curve", "priors.theta", "priors.alpha"}


def test_checking_needs_no_heavy_library(root):
    code = "import sys, ipm; ipm.check(sys.argv[1]); print(*{'jax', 'scipy', 'xarray'} & set(sys.modules))"
    arguments = [sys.executable, "-c", code, root / "configs" / "sle_simulated.yaml"]
    assert subprocess.run(arguments, capture_output=True, text=True, check=True).stdout.strip() == ""


@pytest.mark.parametrize(
    ("key", "text", "problem"),
    [
        ("carcasses", "year,sex,age\n1990,F,3\n1990,M,-1", "negative"),
        ("carcasses", "year,sex,age\n1990,F,3\n1990,M,140", "past the last class"),
        ("carcasses", "year,sex,age,age_to\n1990,F,4,7\n1990,M,8,12", "within one age class"),
        ("carcasses", "year,sex,age,age_to\n1990,F,4,7\n1990,M,7,4", "below age"),
        ("carcasses", "year,sex,age\n1990,F,3\n1990,unknown,3", "not understood"),
        ("carcasses", "year,sex,age,count\n1990,F,3,1\n1990,f,3,2", "counted twice"),
        ("grey_proportions", "year,proportion_grey\n1990,0.3\n1991,1.2", "too large"),
        ("grey_proportions", "year,proportion_grey\n1990,0.3\n1991,0", "strictly between"),
        ("necropsies", "year,dystocia,total\n1990,1,3\n1991,4,3", "more than the total"),
        ("calf_counts", "year,young,total\n1990,1,3\n1991,4,", "total is empty"),
        ("harvest", "year,removals\n1978,5\n1979,5", "harvest ends in 1978"),
        ("harvest", "year,removals\n1900,5\n1865,5", "not after model.first_year"),
        ("visual_surveys", "year,estimate,se\n1990,900,90\n1991,900,", "no cv or se"),
        ("visual_surveys", "year,estimate,se\n1990,900,90\n1991,900,0.2", "If it is a CV"),
        ("visual_surveys", "year,estimate,se,cv\n1990,900,90,0.1\n1991,900,90,0.3", "disagree"),
        ("covariates", "year,ice\n1979,1\n1980,\n1981,5\n1982,2\n1983,4", "ice is missing for 1980"),
        ("covariates", "year,ice\n1979,1\n1980,2\n1982,2\n1983,4", "1981, which has no row"),
    ],
)
def test_a_bad_row_is_named(load, key, text, problem):
    with pytest.raises(InputError, match=problem) as raised:
        load(photo_surveys=SURVEY, **{key: text})
    assert raised.value.where.endswith(f"{key}.csv, row 3")


@pytest.mark.parametrize(
    ("settings", "problem"),
    [
        (["priors.phi=0.07", "priors.N_initial=9000"], "cannot both be fixed"),
        (["priors.delta=0"], "cannot be fixed at 0"),
        (["model.ages.starts=[0,1,2,8,20]"], "one per class"),
        (["model.ages.adult=9"], "one of the starts"),
        (["model.covariates=[ice]"], "there is no file"),
        (["model.last_year=1980"], "after model.last_year"),
        (["model.change_year=1866"], "two years after"),
        (["data.photo_surveys=null"], "names no observations"),
    ],
)
def test_settings_that_cannot_work_are_refused(load, settings, problem):
    with pytest.raises(InputError, match=problem):
        load(settings, photo_surveys=SURVEY)


@given(
    st.lists(st.tuples(st.integers(1983, 1985), st.booleans(), st.integers(0, 360)), min_size=1, max_size=20)
)
def test_each_carcass_lands_in_its_class(load, carcasses):
    text = "".join(f"{year},{'M' if male else 'F'},{quarters / 4}\n" for year, male, quarters in carcasses)
    config, data = load(carcasses="year,sex,age\n" + text)
    series = data.sources["carcasses"]
    counts = np.zeros_like(series.values)
    for year, male, quarters in carcasses:
        age_class = sum(start <= quarters / 4 for start in config.model.ages.starts) - 1
        counts[list(series.years).index(year), int(male), age_class] += 1
    np.testing.assert_array_equal(series.values, counts)


def test_an_empty_year_is_unobserved_and_a_zero_is_a_zero(load):
    _, data = load(harvest="year,removals\n1950,0\n1940,7\n1945,NA\n1990,0\n")
    assert data.sources["harvest"].years.tolist() == [1940, 1950]
    assert data.sources["harvest"].values.tolist() == [7, 0]


@pytest.mark.parametrize(("gaps", "filled"), [("mean", 3.5), ("interpolate", 4.0)])
def test_gaps_are_filled_as_the_config_says_and_labelled(load, gaps, filled):
    config, data = load([f"data.covariate_gaps={gaps}"], photo_surveys=SURVEY, covariates=GAPPY)
    covariates = data.covariates(config)
    assert covariates.names == ("ice_days",)
    assert (covariates.values * covariates.scale)[1, 0] + 3.5 == pytest.approx(filled)
    assert "1 of ice_days" in MODEL.describe(config, data).assumed["data.covariate_gaps"]


def test_vague_priors_without_data_are_warned_of(load):
    assert "little informs gamma_Z, sigma_Z" in " ".join(MODEL.describe(*load(photo_surveys=SURVEY)).notes)


def test_a_prior_that_nothing_uses_is_warned_of(load):
    notes = " ".join(MODEL.describe(*load(["priors.beta=0.3"], photo_surveys=SURVEY)).notes)
    assert "priors.beta is set but unused" in notes
    assert "priors.nu" not in notes
