"""What is read, what is refused, and the priors that follow from the data."""

import numpy as np
import pytest
import yaml

import ipm
from ipm.models.aggregate import MODEL
from ipm.priors.draws import quantile
from ipm.workflows.loading import load_inputs

ONLY_SURVEYS = dict.fromkeys(("indices", "index_covariance", "counts", "removals"))
ANCHORED, FREE = {"anchor_year": 2005}, {"dynamics": "logistic"}
PAIRS, CATCHES = "series,year,other_year,covariance\n", "series,year,low,high\n"


def uniform(lower, upper):
    return {"dist": "uniform", "lower": lower, "upper": upper}


def test_every_file_is_laid_out_over_the_years(write):
    _, data = load_inputs(write(ANCHORED), ())
    assert (data.years[0], data.years[-1], data.years[data.records.anchor]) == (1995, 2009, 2005)
    assert data.records.removals["hunt"][:, [0, 2, 8]].tolist() == [[300, 0, 20], [400, 0, 30]]
    assert data.records.removals["nets"].sum(axis=1).tolist() == [5, 5]
    index = next(series for source, series in data.records.series.items() if source.name == "North_Bay")
    assert index.covariance.tolist() == [[0, 0.02, 0], [0.02, 0, 0.01], [0, 0.01, 0]]


def test_an_earlier_last_year_leaves_out_the_later_rows(write):
    _, data = load_inputs(write({"last_year": 2004}), ())
    assert data.years[-1] == 2004
    assert [len(series.at) for series in data.records.series.values()] == [1, 2, 2]


@pytest.mark.parametrize(
    ("model", "priors", "files", "words"),
    [
        (
            {},
            {},
            {"index_covariance": PAIRS + "North Bay,2001,2009,0\nNorth Bay,2001,2004,0.5"},
            "row 3.*positive def",
        ),
        (
            {},
            {},
            {"index_covariance": PAIRS + "North Bay,2001,2004,0\nNorth Bay,2004,2001,0"},
            "row 3.*also in row 2",
        ),
        ({}, {}, {"index_covariance": PAIRS + "North Bay,2001,2001,0.01"}, "row 2.*itself"),
        ({}, {}, {"index_covariance": PAIRS + "North Bay,2001,2002,0.01"}, "row 2.*no estimate in 2002"),
        ({}, {}, {"index_covariance": PAIRS + "South,2001,2004,0.01"}, "row 2.*no series"),
        ({}, {}, {"removals": CATCHES + "a,1999,1,2\na,2000,5,3"}, "row 3.*below low.*Swap"),
        ({}, {}, {"removals": CATCHES + "a,1999,1,2\na,1999,1,2"}, "row 3.*repeated"),
        ({}, {}, {"removals": CATCHES + "Hunt,1999,1,2\nhunt,2000,1,2"}, "row 3.*spelling"),
        ({}, {}, {"counts": "series,year,count\nnorth bay,2000,3"}, "row 2.*also names"),
        ({"anchor_year": 2015}, {}, {}, "anchor_year.*1995 to 2009"),
        ({"anchor_year": 2005, "last_year": 2004}, {}, {}, "anchor_year.*1995 to 2004"),
        (
            ANCHORED,
            {},
            {"removals": CATCHES + "a,1990,9,9\na,1991,900000,900000"},
            "row 3.*no K in range.*max_K",
        ),
        (
            ANCHORED,
            {"N_anchor": uniform(1, 2000)},
            {"removals": CATCHES + "a,2006,9000,9000"},
            "row 2.*no K in range",
        ),
        (FREE, {"K": uniform(100, 400)}, {}, "row 2.*no K in range.*priors: {K:"),
        ({"floor": 5000}, {}, {}, "row 2.*model.floor"),
        ({}, {}, {"surveys": None}, "how many animals.*N_first"),
        ({}, {"loss_hutn": 2}, {}, "loss_hutn.*Did you mean 'loss_hunt'"),
        ({}, {"r_mx": 0.1}, {}, "r_mx.*Did you mean 'r_max'"),
        ({}, {"loss_hunt": uniform(-1, 2)}, {}, "loss_hunt must lie between 0"),
        ({"growth_between": [1980, 2000]}, {}, {}, "growth_between.*1995 to 2009"),
    ],
)
def test_bad_input_is_refused_with_its_place(write, model, priors, files, words):
    with pytest.raises(ipm.InputError, match=words) as refusal:
        ipm.check(write(model, priors, **files))
    assert refusal.value.mend or "Move it inside" in refusal.value.problem


@pytest.mark.parametrize(
    ("model", "priors"),
    [
        (ANCHORED, {"N_anchor": uniform(10, 200)}),
        (ANCHORED, {"N_anchor": uniform(1e5, 1e6)}),
        (FREE, {"K": uniform(50, 200)}),
        (FREE, {"K": uniform(1e5, 1e6), "N_first": uniform(1e5, 1e6)}),
        ({}, {"N_first": uniform(10, 200)}),
    ],
)
def test_surveys_out_of_reach_are_refused_with_a_line_that_mends_them(write, model, priors):
    with pytest.raises(ipm.InputError, match=r"surveys\.csv, row") as refusal:
        ipm.check(write(model, priors, **ONLY_SURVEYS))
    line = yaml.safe_load(refusal.value.mend[refusal.value.mend.index("priors: {") :])
    assert ipm.check(write(model, priors | line["priors"], **ONLY_SURVEYS)).cautions == []


@pytest.mark.parametrize("size", [30, 20_000, 7e6])
@pytest.mark.parametrize("model", [ANCHORED, FREE])
def test_default_priors_follow_the_data_and_are_printed_and_stored(write, model, size):
    path = write(model, **ONLY_SURVEYS, surveys=f"year,estimate,cv\n2002,{size},0.1\n2008,{1.2 * size},0.1")
    settled = MODEL.settle(*load_inputs(path, ()))
    for name in ["N_anchor"] if model is ANCHORED else ["K", "N_first"]:
        prior = getattr(settled.priors, name)
        low, high = quantile(prior, np.array([0.1, 0.9]))
        assert low < size < high and prior.limits == (0, np.inf)
        assert any(f"Prior of {name}: {prior}" in note for note in ipm.check(path).data)


def test_a_series_prior_may_be_spelt_loosely(write):
    settled = MODEL.settle(*load_inputs(write(priors={"extra_cv_north bay": 0.3, "loss_HUNT": 1.5}), ()))
    assert (settled.priors.extra_cv_North_Bay.value, settled.priors.loss_hunt.value) == (0.3, 1.5)


@pytest.mark.parametrize(
    ("model", "priors", "idle"),
    [
        (ANCHORED, {"r_max": 0.05, "loss_hunt": 2, "u": 0.5}, []),
        (ANCHORED | {"growth": "ar1"}, {"K": 900, "rho": 0.3}, ["model.growth", "priors.K", "priors.rho"]),
        (
            {"dynamics": "ricker"},
            {"MNPL_fraction": 0.7, "N_anchor": 9},
            ["priors.MNPL_fraction", "priors.N_anchor"],
        ),
        (ANCHORED | {"dynamics": "trend"}, {"loss_whaling": 2}, ["model.anchor_year", "priors.loss_whaling"]),
    ],
)
def test_keys_without_effect_are_named(write, model, priors, idle):
    assert sorted(c.id for c in ipm.check(write(model, priors)).cautions) == [f"unused:{key}" for key in idle]


def test_doubtful_designs_are_cautioned(write):
    def cautions(*arguments, **files):
        return [caution.id for caution in ipm.check(write(*arguments, **files)).cautions]

    assert cautions(ANCHORED, surveys=None) == ["uninformed:abundance"]
    assert cautions(removals=CATCHES + "a,1950,5,5") == ["uninformed:early_abundance"]
    catches = "".join(f"a,{year},{(n := 120 if year == 2003 else 12)},{n}\n" for year in range(2000, 2008))
    assert cautions(removals=CATCHES + catches) == ["data:removals.size"]


@pytest.mark.parametrize("example", ["humpback", "gray_whale"])
def test_an_example_comes_with_its_credit_and_is_quiet(example, tmp_path):
    assert ipm.check(ipm.init(example, tmp_path)).cautions == []
    assert "github.com" in (tmp_path / "data" / example / "README.md").read_text(encoding="utf-8")
