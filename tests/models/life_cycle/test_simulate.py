"""`ipm simulate` for a declared life cycle: what it keeps of a design, and how it draws the rest."""

from functools import partial

import numpy as np
import pandas as pd
import pytest

import ipm
from ipm.models.configs import config_from
from ipm.models.life_cycle.simulate import simulate, simulate_prior
from ipm.workflows.loading import load_inputs, settings_of
from tests.models.life_cycle.herd import write_herd

MARKS = {
    "first": {"tagged": "alive"},
    "states": {"alive": {"to": {"alive": "s"}, "seen": "0.5"}},
}


@pytest.fixture
def herd(tmp_path):
    return partial(write_herd, tmp_path)


def simulated(path, simulator=simulate, times=1):
    config = config_from(settings_of(path, ()))
    rng = np.random.default_rng(1)
    simulations = [simulator(config, rng) for _ in range(times)]
    return simulations if times > 1 else simulations[0]


def test_a_prior_takes_its_median_unless_a_truth_is_given_and_the_config_says_so(herd, tmp_path):
    folder = ipm.simulate(herd({"simulate.truth": {"s": 0.85}}), tmp_path / "out")
    truth = pd.read_csv(folder / "truth.csv").set_index("quantity")["truth"]
    assert truth["s"] == 0.85 and truth["f"] == pytest.approx(0.1)
    assert "The truth is the median of the prior for f." in (folder / "config.yaml").read_text()
    read = ipm.check(folder / "config.yaml")
    assert read.simulated and not read.cautions


def test_the_animals_are_whole_and_follow_the_lines(herd):
    truth = simulated(herd({"model.years": [1801, 2000], "model.year.recruits": "poisson(20)"})).truth
    adults = truth["adults"].values
    survivors = truth["survivors"].values
    assert (adults % 1 == 0).all()
    np.testing.assert_array_equal(adults[1:], (survivors + truth["recruits"].values)[:-1])
    scores = (survivors - 0.9 * adults) / np.sqrt(0.09 * adults)
    assert abs(scores.mean()) < 4 / np.sqrt(200) and scores.std() == pytest.approx(1, abs=0.2)


def test_a_calibration_draws_from_the_priors_and_the_smoothed_counts(herd):
    truths = [simulation.truth for simulation in simulated(herd(), simulate_prior, times=60)]
    survival = np.array([truth["s"] for truth in truths])
    assert survival.min() < 0.83 and survival.max() > 0.97
    assert all((truth["adults"] % 1 != 0).all() for truth in truths)


def test_a_true_value_can_be_given_to_a_yearly_draw(herd):
    changes = {"model.year.h": "uniform(0, 1)", "simulate.truth": {"h": 0.25}}
    assert (simulated(herd(changes)).truth["h"] == 0.25).all()


def test_a_file_keeps_its_rows_gaps_and_cvs(herd, tmp_path):
    changes = {
        "model.observe": {
            "aerial": {"estimate": "survey(N)"},
            "counts": {"seen": "poisson(N * counts.effort)"},
        },
        "data.tables": {"aerial": "aerial.csv", "counts": "counts.csv"},
        "simulate": {},
    }
    aerial = {"year": [2002, 2007], "estimate": [9000, 8000], "se": [90, 160]}
    counts = {"year": [2003, 2003, 2005], "effort": [100, 1, 1], "seen": [1, 1, None]}
    folder = ipm.simulate(herd(changes, aerial=aerial, counts=counts), tmp_path / "out")
    truth = pd.read_csv(folder / "truth.csv").set_index("quantity")["truth"]
    surveys = pd.read_csv(folder / "aerial.csv")
    assert surveys["cv"].tolist() == [0.01, 0.02]
    np.testing.assert_allclose(surveys["estimate"], truth[["N[2002]", "N[2007]"]], rtol=0.1)
    seen = pd.read_csv(folder / "counts.csv")["seen"]
    assert seen[0] == pytest.approx(100 * truth["N[2003]"], rel=0.05)
    assert 50 < seen[1] < 500 and np.isnan(seen[2])
    assert not ipm.check(folder / "config.yaml").cautions


def test_a_chain_of_binomials_shares_out_the_animals_that_were_followed(herd):
    radio = {
        "survived": "binomial(radio.died + radio.survived, s)",
        "hunted": "binomial(radio.hunted + radio.died + radio.survived, 0.3)",
    }
    design = {"radio": {"columns": {"died": 6000, "hunted": 3000, "survived": 1000}}}
    table = simulated(herd({"model.observe": {"radio": radio}, "simulate.tables": design})).tables[
        "tables.radio"
    ]
    fates = table[["hunted", "died", "survived"]].to_numpy(float)
    assert (fates.sum(axis=1) == 10_000).all()
    np.testing.assert_allclose(fates.mean(axis=0), [3000, 700, 6300], atol=70)


def test_tables_that_share_a_file_are_drawn_in_the_order_in_which_they_read_each_other(herd):
    changes = {
        "model.observe": {
            "later": {"advanced": "binomial(later.survived, 1)"},
            "young": {"survived": "binomial(young.at_risk, 0.5)"},
            "old": {"survived": "binomial(old.at_risk, s)"},
        },
        "data.tables": dict.fromkeys(["later", "young", "old"], "fates.csv"),
        "data.read": {
            name: {"where": {"stage": stage}}
            for name, stage in zip(["later", "young", "old"], "JJA", strict=True)
        },
        "simulate": {},
    }
    fates = {"year": [2001, 2001], "stage": ["J", "A"], "at_risk": 10_000, "survived": 1, "advanced": 0}
    tables = simulated(herd(changes, fates=fates)).tables
    assert tables["tables.young"]["survived"].item() == pytest.approx(5000, abs=250)
    assert tables["tables.old"]["survived"].item() == pytest.approx(9000, abs=150)
    assert tables["tables.later"]["advanced"].item() == tables["tables.young"]["survived"].item()


def test_an_sd_that_reads_its_own_estimate_is_taken_at_the_true_value(herd):
    changes = {
        "model.observe.counts": {"seen": "normal(1000, counts.cv * counts.seen)"},
        "simulate.tables.counts": {"year": [2001] * 400, "columns": {"cv": 0.1, "seen": 5}},
    }
    assert simulated(herd(changes)).tables["tables.counts"]["seen"].std() == pytest.approx(100, rel=0.15)


def test_a_table_by_year_and_age_takes_lists_by_either_and_a_sample_size(herd):
    design = {
        "year": {"first": 2002, "last": 2006, "every": 4},
        "age": "all",
        "columns": {"weight": [1, 0, 3]},
        "sample_size": [4000, 8],
    }
    changes = {
        "model.ages": [1, 3],
        "model.observe": {"catch": {"n": "multinomial(catch.weight)"}},
        "simulate.tables": {"catch": design},
    }
    table = simulated(herd(changes)).tables["tables.catch"]
    assert table.groupby("year")["n"].sum().to_dict() == {2002: 4000, 2006: 8}
    np.testing.assert_allclose(table["n"][:3].to_numpy(float), [1000, 0, 3000], atol=120)


def test_marked_animals_are_released_as_planned_and_a_second_simulation_copies_their_file(herd, tmp_path):
    planned = [3000, 0, 5, 0, 0, 0, 0, 0, 0, 0]
    folder = ipm.simulate(
        herd({"model.marks": MARKS, "simulate.releases": {"tagged": planned}}), tmp_path / "out"
    )
    changes = {
        "model.marks": MARKS,
        "data.histories": {"tagged": "out/tagged.csv"},
        "simulate.truth": {"s": 0.5},
    }
    again = simulated(herd(changes)).tables["histories.tagged"]
    for table, survival in [(pd.read_csv(folder / "tagged.csv"), 0.9), (again, 0.5)]:
        seen = table.drop(columns="id").to_numpy(int)
        assert np.bincount(seen.argmax(axis=1), minlength=10).tolist() == planned
        assert seen[:, 1].sum() / 3000 == pytest.approx(survival * 0.5, abs=0.04)


def test_marks_alone_are_simulated_with_several_first_codes(herd, tmp_path):
    marks = {
        "first": {"tagged": {"A": "here", "B": "there"}},
        "states": {
            "here": {"to": {"there": "s"}, "seen": {"A": "1 - f"}},
            "there": {"to": {"here": "s"}, "seen": {"B": "1 - f"}},
        },
    }
    changes = {
        "model": {"kind": "life_cycle", "years": [2001, 2004], "marks": marks},
        "simulate": {"releases": {"tagged": {"A": [30, 0, 0, 0], "B": [0, 20, 0, 0]}}},
    }
    folder = ipm.simulate(herd(changes), tmp_path / "out")
    histories = pd.read_csv(folder / "tagged.csv", dtype=str)
    assert (histories["y2001"] == "A").sum() == 30 and len(histories) == 50
    assert set(histories["y2003"]) <= {"0", "A"} and "B" in set(histories["y2004"])
    assert ipm.check(folder / "config.yaml").simulated


def test_a_stable_start_is_the_leading_eigenvector(herd):
    changes = {
        "model.stages": ["young", "adults"],
        "model.start": {"young": "stable(1100)", "adults": "stable(1100)"},
        "model.year": {"N": "young + adults"},
        "model.next": {"young": "poisson(adults * f)", "adults": "binomial(N, s)"},
        "simulate.truth": {"s": 1 / 1.1, "f": 0.1},
    }
    first = simulated(herd(changes)).truth.isel(year=0)
    assert [first["young"], first["adults"]] == pytest.approx([100, 1000], rel=1e-4)


@pytest.mark.parametrize("study", ["elk", "harp_seal", "killer_whale", "woodchat"])
def test_a_real_study_keeps_its_design(shared_data, tmp_path, study):
    config = shared_data / "life-cycle" / study / f"{study}.yaml"
    truth = {}
    if study == "woodchat":
        truth = {f"sigma_{name}": 0.1 for name in ("phij", "phia", "nu", "kappa", "omega")} | {
            "mean_phij": 0.1
        }
    folder = ipm.simulate(config, tmp_path / "out", overrides={"simulate.truth": truth})
    real = load_inputs(config, ())[1].points
    drawn = load_inputs(folder / "config.yaml", ())[1].points
    for label, points in real.items():
        np.testing.assert_array_equal([drawn[label].year, drawn[label].age], [points.year, points.age])
        assert (drawn[label].observed != points.observed).any()


def test_a_population_that_dies_out_stays_at_zero(herd):
    changes = {"model.year.survivors": "adults * (1 - 500 / N)", "model.year.recruits": "poisson(adults / N)"}
    assert (simulated(herd(changes)).truth["N"].values[1:] == 0).all()


@pytest.mark.parametrize(
    ("changes", "message"),
    [
        ({"simulate.truth": {"ss": 0.5}}, "'ss' is neither a prior nor a draw"),
        ({"simulate.truth": {"s": 1.5}}, "model.year.survivors.*chance outside 0 to 1"),
        ({"simulate.truth": {"f": 100}}, "has grown past"),
        ({"simulate.tables": {}}, "'counts' has no design"),
        ({"simulate.tables.count": {}}, "uses no 'count'.*'counts'"),
        ({"simulate.tables.counts.year": [1999]}, "Choose from 2001 to 2010"),
        ({"simulate.tables.counts.age": "all"}, "has no ages"),
        ({"simulate.tables.counts.columns": {"effort": 1}}, "reads no column 'effort'"),
        ({"simulate.tables.counts.columns": {"seen": [1, 2]}}, "has 2 values.*10 rows"),
        ({"simulate.tables.counts.sample_size": 10}, "only for a multinomial"),
        ({"model.observe.counts.seen": "survey(N)"}, "needs the column 'cv'"),
        ({"model.observe.counts.seen": "poisson(counts.seen)"}, "reads its own column"),
        ({"model.observe.counts.seen": "poisson(-N)"}, "cannot be drawn"),
        ({"model.year.recruits": "counts.seen"}, "counts.seen also drives the model"),
        ({"model.marks": MARKS}, "'tagged' has no design"),
        ({"model.marks": MARKS, "simulate.releases": {"tagged": 0}}, "no animal is released"),
    ],
)
def test_a_design_that_cannot_be_simulated_is_refused(herd, changes, message):
    with pytest.raises(ipm.InputError, match=f"(?s){message}"):
        simulated(herd(changes))
