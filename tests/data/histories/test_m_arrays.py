"""M-arrays in the forms that people save them in, and the models that take or refuse them."""

from collections import Counter

import numpy as np
import pytest
import yaml

import ipm
from ipm.data import read_histories
from ipm.errors import InputError
from ipm.parts.histories import Recaptures, histories_table, simulate_histories
from ipm.workflows.loading import load_inputs

HEADED = "released,2010,2011,2012,never\n2009,18,11,2,9\n2010,0,26,8,7\n2011,0,0,32,40\n"
BARE = "18,11,2,9\n0,26,8,7\n0,0,32,40\n"
RELEASES = {
    "1100 lost": 18,
    "1010 lost": 11,
    "1001 lost": 2,
    "1000": 9,
    "0110 lost": 26,
    "0101 lost": 8,
    "0100": 7,
    "0011 lost": 32,
    "0010": 40,
}


def read(source):
    return read_histories(source, m_array_refusal=None)


def releases(histories):
    rows = zip(histories.state.astype(str), histories.lost, strict=True)
    return Counter("".join(codes) + (" lost" if is_lost else "") for codes, is_lost in rows)


@pytest.mark.parametrize(
    ("text", "first"),
    [
        (HEADED, 2009),
        ("Adult shrikes\n" + HEADED.replace(",", ";").replace(";0", ";") + "Total;18;37;42;56\n", 2009),
        (HEADED.replace(",0", ",-").replace("released", "Year").replace("never", "Never seen again"), 2009),
        ("released,X2010,X2011,X2012,never\n2011,NA,NA,32.0,40\n2009,18,11,2,9\n2010,NA,26,8,7\n", 2009),
        ('"","Y2","Y3","Y4","never"\n"Y1",18,11,2,9\n"Y2",0,26,8,7\n"Y3",0,0,32,40\n', 1),
        ('"Y2" "Y3" "Y4" "never"\n"Y1" 18 11 2 9\n"Y2" 0 26 8 7\n"Y3" 0 0 32 40\n', 1),
        ('"",released,2010,2011,2012,never\n1,2009,18,11,2,9\n2,2010,0,26,8,7\n3,2011,0,0,32,40\n', 2009),
        (
            "year,released,2010,2011,2012,never\n2009,40,18,11,2,9\n2010,41,0,26,8,7\n2011,72,0,0,32,40\n",
            2009,
        ),
        ("released,2010,2011,2012,never\n40,18,11,2,9\n41,0,26,8,7\n72,0,0,32,40\n", 2009),
        ("2010,2011,2012,not recaptured\n" + BARE, 2009),
        ({"Sheet": [row.split(",") for row in HEADED.split()]}, 2009),
    ],
)
def test_an_m_array_with_a_header_is_known_by_it(saved, text, first):
    histories = read(saved(text, "file.xlsx" if isinstance(text, dict) else "file.csv"))
    assert releases(histories) == RELEASES
    assert histories.years.tolist() == list(range(first, first + 4))
    assert histories.is_m_array
    assert not histories.cautions
    assert (
        f"an m-array: 153 releases over 4 years ({first} to {first + 3}), with 97 resightings"
        in histories.notes[0]
    )


@pytest.mark.parametrize(
    "text",
    [
        BARE,
        BARE.replace(",", "\t").replace("0\t", "\t"),
        "18 11 2 9\n   26 8 7\n     32 40\n",
        '"","V1","V2","V3","V4"\n"1",18,11,2,9\n"2",0,26,8,7\n"3",0,0,32,40\n',
    ],
)
def test_a_bare_matrix_is_refused_until_the_advice_is_followed(saved, text):
    with pytest.raises(InputError, match=r"looks like an m-array.*set data\.read\.surveys\.m_array to true"):
        read(saved(text))
    assert releases(read(saved(text, m_array=True))) == RELEASES


def test_a_year_without_releases_or_sightings_was_surveyed_unless_it_has_no_column(saved):
    assert read(saved("released,2010,2011,never\n2009,0,3,5\n")).surveyed.all()
    assert read(saved("released,2010,2012,never\n2009,1,3,5\n2010,0,1,1\n")).surveyed.tolist() == [1, 1, 0, 1]


def test_histories_with_a_year_of_release_are_no_m_array(saved):
    rows = ["2009,1,0,1", "2010,0,1,1", "2011,0,0,1"]
    assert not read(saved("\n".join(["released,2009,2010,2011", *rows]))).is_m_array


@pytest.mark.parametrize(
    ("text", "words"),
    [
        (
            HEADED.replace("2011,0,0", "2011,3,0"),
            "row 4: the row counts 3 animals as next seen no later than",
        ),
        (HEADED.replace("26", "2.5"), "row 3: the m-array has '2.5' where a count is needed"),
        (HEADED.replace("26", ""), "row 3: the m-array has '' where a count is needed"),
        (HEADED.replace("26", "-2"), "row 3: the m-array has '-2' where a count is needed"),
        (HEADED.replace("never", "total"), "row 1: the m-array ends in the column 'total', and not in never"),
        (
            HEADED.replace("2011,2012", "2012,2011"),
            "row 1: the column '2011' of the m-array is not an occasion",
        ),
        (HEADED + "2010,0,1,1,1\n", "row 5: the m-array has a second row for 2010"),
        (HEADED.replace("2009,", "2099,"), "row 2: '2099' is not an occasion of release"),
        ("sex,released,2010,2011,never\nF,2009,1,2,3\nM,2009,1,2,3\n", "Give each group of animals a file"),
        ("18,11,2\n0,26,8\n0,0,32\n", "row 1: the row has 3 cells, but a bare m-array with 3 rows has 4"),
    ],
)
def test_a_fault_in_an_m_array_is_named(saved, text, words):
    with pytest.raises(InputError) as error:
        read(saved(text, m_array=True))
    assert words in str(error.value)


def config_of(folder, text, model, **sections):
    (folder / "m.csv").write_text(text)
    values = {"name": "m", "model": model, "data": {"histories": "m.csv"}} | sections
    (folder / "m.yaml").write_text(yaml.safe_dump(values))
    return folder / "m.yaml"


@pytest.mark.parametrize("text", [HEADED, BARE])
@pytest.mark.parametrize(
    ("model", "reason"),
    [
        ({"kind": "popan"}, "whole history for abundance"),
        ({"kind": "robust_design"}, "whole history for abundance"),
        ({"kind": "jolly_seber"}, "which sightings are of the same animal"),
        ({"kind": "multistate"}, "records no states"),
        ({"kind": "live_dead"}, "does not tell deaths from sightings"),
        ({"kind": "cjs", "survival": "~ tsm"}, "which tsm in survival needs"),
        ({"kind": "cjs", "fixed": {"parameter": "detection", "value": 1, "tsm": 0}}, "tsm in detection"),
        ({"kind": "cjs", "detection": "~ (1 | id)"}, "which model.detection needs"),
        ({"kind": "cjs", "detection": "~ mixture"}, "which model.detection needs"),
    ],
)
def test_a_model_that_needs_whole_histories_says_why(tmp_path, text, model, reason):
    with pytest.raises(InputError, match=f"an m-array.*{reason}.*Give the histories"):
        ipm.check(config_of(tmp_path, text, model))


@pytest.fixture
def histories_and_m_array():
    seen = simulate_histories(np.full(6, 40), np.full(5, 0.85), np.full(5, 0.5), np.random.default_rng(1))
    counts = np.zeros((6, 6), int)
    for history in seen:
        years = np.flatnonzero(history)
        np.add.at(counts, (years, [*(years[1:] - 1), -1]), 1)
    rows = [",".join(map(str, [2001 + year, *counts[year]])) for year in range(5)]
    m_array = "\n".join(["released,2002,2003,2004,2005,2006,never", *rows])
    return histories_table(seen, np.arange(2001, 2007)).to_csv(index=False), m_array


def test_cjs_has_the_likelihood_of_the_whole_histories(tmp_path, histories_and_m_array):
    totals = []
    for text in histories_and_m_array:
        _, study = load_inputs(config_of(tmp_path, text, {"kind": "cjs", "detection": "year"}), ())
        values = {"survival": np.array([0.8]), "detection": np.linspace(0.3, 0.7, 5)[None]}
        totals.append(study.by_history(values)[0, study.merged.history_of].sum())
    assert totals[0] == pytest.approx(totals[1])


def test_a_fit_of_cjs_checks_only_the_cells(tmp_path, no_figures, histories_and_m_array):
    sampler = {"chains": 2, "warmup": 60, "draws": 60}
    config = config_of(tmp_path, histories_and_m_array[1], {"kind": "cjs"}, sampler=sampler)
    run = ipm.fit(config, runs_dir=tmp_path)
    stored = run.fit.groups["constant_data"]
    assert stored["goodness"].values.tolist() == ["m_array"]
    assert stored["goodness_p_value"].item() > 1e-5
    replicated = run.fit.groups["posterior_predictive"]["resightings"].sum("resighting_year").mean()
    assert replicated.item() == pytest.approx(
        run.fit.groups["observed_data"]["resightings"].values.sum(), rel=0.1
    )


def test_an_integrated_model_counts_no_animal_twice(saved, histories_and_m_array):
    whole, pieces = (Recaptures.of(read(saved(text))) for text in histories_and_m_array)
    np.testing.assert_array_equal(pieces.m_array().counts, whole.m_array().counts)
    np.testing.assert_array_equal(pieces.resightings(), whole.resightings())
    np.testing.assert_array_equal(pieces.known_alive()[:-1], whole.known_alive()[:-1])
    assert (
        pieces.known_alive()[-1] == whole.known_alive()[-1] - 40
    )  # it lacks those that are new in the last year
