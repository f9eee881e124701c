"""The checks of fit of marked animals stay quiet on sound data, and each one finds the fault that is planted for it."""

import numpy as np
import pandas as pd
import pytest

from ipm.config.reading import ReadOptions, Source
from ipm.parts.histories.multievent import (
    Chance,
    MarksDesign,
    goodness_of_marks,
    read_marks,
    review_marks,
    simulate_marks,
)
from tests.parts.multievent.designs import CJS, LIVE_DEAD, UNSURE_BREEDERS

YEARS = 8
TWO_KINDS = MarksDesign(
    ("x", "y"),
    (
        *(Chance("to", state, target) for state in "xy" for target in "xy"),
        *(Chance("seen", state, "1") for state in "xy"),
        *(Chance("first", "a", state) for state in "xy"),
    ),
    (),
)
BREEDERS = [0.6, 0.3, 0.5, 0.3, 0.4, 0.2, 0.4, 0.3, 0.2, 0.4, 0.6]


def constants(values):
    return [np.array([value]) for value in values]


def posterior(values):
    return [np.full((1, 2, 5), value) for value in values]


def simulated(design, values, animals, rng):
    codes = design.first_origins("a")
    releases = {("a", code): np.full(YEARS, animals // len(codes)) for code in codes}
    return simulate_marks(design, releases, constants(values), 2001, rng)["a"]


def read(folder, design, table):
    table.to_csv(folder / "a.csv", index=False)
    source = Source(folder / "a.csv", "a", ReadOptions(empty_years="none_seen"))
    return read_marks(design, {"a": source}, 2001, 2000 + YEARS)


def as_m_array(table):
    counts = np.zeros((YEARS, YEARS), int)
    for history in table.drop(columns="id").to_numpy():
        seen = np.flatnonzero(history == "1")
        np.add.at(counts, (seen, [*(seen[1:] - 1), -1]), 1)
    columns = [*range(2002, 2001 + YEARS), "never"]
    return pd.DataFrame(
        counts[:-1], pd.RangeIndex(2001, 2000 + YEARS, name="released"), columns
    ).reset_index()


def censored(table, rng):
    """Lose a fifth of the animals that are seen in each year, and write dots after that."""
    cells = table.drop(columns="id").to_numpy().copy()
    for t in range(YEARS):
        cells[(cells[:, t] == "1") & (rng.random(len(cells)) < 0.2), t + 1 :] = "."
    return pd.DataFrame(cells, columns=table.columns[1:])


def sound_studies(rng):
    yield UNSURE_BREEDERS, BREEDERS, simulated(UNSURE_BREEDERS, BREEDERS, 60, rng)
    yield CJS, [0.85, 0.5], as_m_array(simulated(CJS, [0.85, 0.5], 60, rng))
    yield LIVE_DEAD, [0.8, 1, 1], censored(simulated(LIVE_DEAD, [0.8, 1, 1], 60, rng), rng)
    yield LIVE_DEAD, [0.8, 0.5, 0.3], censored(simulated(LIVE_DEAD, [0.8, 0.5, 0.3], 60, rng), rng)


def test_sound_histories_lie_well_within_their_replicates(tmp_path):
    rng = np.random.default_rng(1)
    for design, values, table in sound_studies(rng):
        marks = read(tmp_path, design, table)
        for fitted in (marks, marks.until(2005)):
            findings = goodness_of_marks(fitted, posterior(values), rng).findings
            assert min(found.p_value for found in findings) > 1e-5, findings


@pytest.mark.long
def test_sound_histories_seldom_draw_a_caution(tmp_path):
    rng = np.random.default_rng(2)
    cautioned = [
        bool(review_marks(read(tmp_path, design, table), posterior(values), rng))
        for _ in range(50)
        for design, values, table in sound_studies(rng)
    ]
    assert sum(cautioned) <= 21  # a rate of 1 in 20 gives more with a chance of 0.0005


@pytest.mark.parametrize(
    ("check", "truth", "believed"),
    [
        ("transience", [0.9, 0, 0, 0, 0.6, 0.6, 0.5, 0.5], [0.7, 0.55]),
        ("heterogeneity", [0.9, 0, 0, 0.9, 0.85, 0.25, 0.5, 0.5], [0.87, 0.6]),
        ("trap_dependence", [0.1, 0.8, 0.8, 0.1, 0.9, 0, 1, 0], [0.88, 0.45]),
    ],
)
def test_a_planted_fault_draws_its_caution(tmp_path, check, truth, believed):
    rng = np.random.default_rng(3)
    table = simulated(TWO_KINDS, truth, 200, rng)
    cautions = review_marks(read(tmp_path, CJS, table), posterior(believed), rng)
    (caution,) = (caution for caution in cautions if caution.id == f"misfit:{check}")
    assert "model.marks" in caution.message
    findings = goodness_of_marks(read(tmp_path, TWO_KINDS, table), posterior(truth), rng).findings
    assert min(found.p_value for found in findings) > 1e-5


def test_an_m_array_has_only_the_check_of_its_cells_which_finds_a_poor_year(tmp_path):
    rng = np.random.default_rng(4)
    seen = np.where(np.arange(YEARS) == 4, 0.15, 0.6)
    table = simulate_marks(CJS, {("a", "1"): np.full(YEARS, 100)}, [np.array([0.85]), seen], 2001, rng)["a"]
    goodness = goodness_of_marks(read(tmp_path, CJS, as_m_array(table)), posterior([0.85, 0.53]), rng)
    assert [found.check for found in goodness.findings] == ["m_array"]
    assert [caution.id for caution in goodness.cautions] == ["misfit:m_array"]


def test_chances_outside_the_years_of_the_marks_do_not_matter(tmp_path):
    rng = np.random.default_rng(5)
    simulated(CJS, [0.85, 0.5], 40, rng).to_csv(tmp_path / "a.csv", index=False)
    marks = read_marks(CJS, {"a": Source(tmp_path / "a.csv", "a")}, 1999, 2010)
    years = np.arange(1999, 2011)[:, None, None]
    survival = np.where((years >= 2001) & (years <= 2007), 0.85, 1.5)
    seen = np.where((years >= 2002) & (years <= 2008), 0.5, -1)
    findings = goodness_of_marks(marks, [survival, seen], rng).findings
    assert min(found.p_value for found in findings) > 1e-5
