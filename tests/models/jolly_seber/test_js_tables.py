"""Histories, individuals and births: how they are read, and what is refused."""

import subprocess
import sys

import numpy as np
import pytest

from ipm.errors import InputError
from ipm.models.jolly_seber import MODEL
from ipm.models.jolly_seber.data.catalogue import FEMALE, MALE, NEVER, UNKNOWN_SEX

FREE = {"model.entry": "free"}


def test_individuals_are_matched_by_id_and_fix_the_states(load_files):
    table = "id,sex,birth,death,dead,first_alive,last_alive,first_calving\n"
    table += "old,,,,yes,1990,,2002\ncalf,m,2003,,,,,\n506,X,,2004,,,,\n0506,Female,1999,,no,,2008,\n"
    config, data = load_files(individuals=table)
    animals = data.catalogue
    assert animals.ids.tolist() == ["0506", "506", "calf", "old"]
    assert animals.sex.tolist() == [FEMALE, UNKNOWN_SEX, MALE, FEMALE]
    assert animals.earliest_entry.tolist() == [0, 0, 2, 0]
    assert animals.first_alive.tolist() == [0, 1, 2, 0]
    assert animals.last_alive.tolist() == [4, 3, 4, 3]
    assert animals.latest_alive.tolist() == [NEVER, 3, NEVER, 3]
    assert animals.age[[0, 2], 2:].tolist() == [[4, 5, 6], [0, 1, 2]]
    assert animals.known_alive().tolist() == [2, 3, 4, 4, 2]
    assert data.births.tolist() == [0, 2, 2, 0, 4]
    assert any("the regime" in line for line in MODEL.describe(config, data).notes)


@pytest.mark.parametrize(
    ("table", "message"),
    [
        ("id,death\n0506,2003", "row 2: animal 0506 was seen in 2004, after its death in 2003"),
        ("id,birth\n506,2003", "animal 506 was first seen in 2002, before its birth in 2003"),
        ("id,dead_by\nold,2003", "animal old was first seen in 2004, but was dead by 2003"),
        ("id,death,first_calving\nold,2004,2005", "animal old first calved in 2005, after its death in 2004"),
        ("id,sex,first_calving\nold,M,2002", "animal old is male, but calved in 2002"),
        ("id,dead,death\nold,no,2004", "animal old is marked as not dead"),
        ("id,first_alive,last_alive\nold,2004,2003", "animal old has last_alive before"),
        ("id,sex\nold,F\nold,F", "'old' is repeated"),
        ("id,sex\nold,1", "Use one of: F"),
        ("id,sex\nCalf,F", "animal Calf has no history, but calf has"),
        ("id,sex\nnobody,F", "none of the IDs"),
        ("id,colour\nold,grey", "says nothing about the animals"),
        ("sex,birth\nF,1990", "rows are matched in order"),
        ("id,birth\nold,2004", "2004 has 0 births after known losses.*old"),
    ],
)
def test_contradictory_individuals_are_refused_by_name(load_files, table, message):
    with pytest.raises(InputError, match=message):
        load_files(individuals=table + "\n")


@pytest.mark.parametrize(
    ("births", "message"),
    [
        ("year,births\n2002,1\n2004,1\n2005,1", "no row for 2003"),
        ("year,births\n2002,1\n2003,\n2004,1\n2005,1", "the births of 2003 are missing"),
        ("year,births,losses\n2002,1,2\n2003,1,0\n2004,1,0\n2005,1,0", "2002 has more losses"),
        ("year,births\n2002,1\n2002,1\n2003,1\n2004,1\n2005,1", "repeated"),
        (None, "needs the counted births"),
    ],
)
def test_bad_births_are_refused(load_files, births, message):
    with pytest.raises(InputError, match=message):
        load_files(births=births)


def test_more_known_calves_than_births_are_refused_and_more_than_survivors_warned_of(load_files):
    histories = "id,2001,2002,2003,2004,2005\na,1,1,1,1,1\n" + "".join(f"c{i},0,0,1,1,0\n" for i in range(4))
    born = [f"c{i},2003\n" for i in range(4)]
    with pytest.raises(InputError, match=r"2003 has 2 births.*number 4: c0"):
        load_files(histories=histories, individuals="id,birth\n" + "".join(born))
    _, data = load_files(histories=histories, individuals="id,birth\n" + "".join(born[:3]))
    assert "counted as lost" in data.cautions[-1].message


def test_a_calf_seen_in_the_last_year_needs_the_setting(load_files):
    files = {"histories": "id,2001,2002,2003\na,1,1,1\nb,0,0,1\n", "individuals": "id,birth\nb,2003\n"}
    with pytest.raises(InputError, match=r"animal b was born and seen in 2003.*calves_identified"):
        load_files(**files)
    assert len(load_files({"model.calves_identified": True}, **files)[1].catalogue) == 2


def test_an_empty_history_counts_only_if_the_animal_is_known_alive(load_files):
    histories = "id,2001,2002,2003\na,1,1,1\nborn,0,0,0\nblank,0,0,0\ngone,0,0,0\n"
    _, data = load_files(
        {"model.ageing": "at_random"},
        histories=histories,
        individuals="id,birth,death\nborn,2002,\ngone,,1995\nextra,1990,\n",
    )
    assert data.catalogue.ids.tolist() == ["a", "born"]
    assert any("blank, gone" in note for note in data.notes)
    assert "extra" in data.cautions[-1].message


def test_every_layout_gives_the_same_catalogue(load_files):
    layouts = [
        "1,1,0,1\n0,1,1,0\n0,1,1,0\n1,0,0,1\n",
        "ch,freq\n1101,1\n0110,2\n1001,1\n",
        "1101 1;\n/* two */ 0110 2;\n1001 1;\n",
        "id,year\n"
        + "".join(
            f"{a},200{t}\n" for a, ts in zip("abcd", ("124", "23", "23", "14"), strict=True) for t in ts
        ),
    ]
    seen = [
        load_files(FREE | {"data.first_year": 2001}, histories=text)[1].catalogue.seen for text in layouts
    ]
    for other in seen[1:]:
        np.testing.assert_array_equal(other, seen[0])


def test_a_loss_on_capture_ends_the_life(load_files):
    _, data = load_files(FREE, histories="1101 1;\n0110 -1;\n1011 1;\n")
    assert data.catalogue.removed.tolist() == [False, True, False]
    assert data.catalogue.latest_alive.tolist() == [NEVER, 2, NEVER]


@pytest.mark.parametrize(
    ("settings", "files", "message"),
    [
        ({"model.augmentation": 2}, {}, "augmentation is too small.*Set it to 300"),
        ({"model.survival.regime": 1990}, {}, "does not divide"),
        ({"model.survival.year": "fixed"}, {}, "regime: false"),
        (FREE | {"model.calf_mortality": "year"}, {}, "has no calf mortality"),
        ({}, {"histories": None}, "no sightings are given"),
        ({}, {"histories": "id,2001,2002\na,1,1\nb,0,1\n"}, "too few years"),
        ({}, {"histories": "ch\n1101\n0111\n"}, "set data.first_year"),
        (
            FREE,
            {"histories": "id,ch\na,1101\nb,0111\n", "individuals": "id,death\na,2004\n"},
            "data.first_year",
        ),
    ],
)
def test_settings_that_do_not_suit_the_data_are_refused(load_files, settings, files, message):
    with pytest.raises(InputError, match=message):
        load_files(settings, **files)


def test_checking_tables_imports_no_heavy_library(root):
    code = (
        "import sys; from ipm.workflows.loading import check; check('configs/js_simulated.yaml');"
        "print(*{'jax', 'numpyro', 'scipy', 'xarray'} & set(sys.modules))"
    )
    result = subprocess.run(
        [sys.executable, "-c", code], cwd=root, capture_output=True, text=True, check=True
    )
    assert not result.stdout.strip()


def test_a_last_year_without_a_survey_is_refused(load_files):
    with pytest.raises(InputError, match="the last year, 2004, has no survey"):
        load_files(FREE, histories="id,2001,2002,2003,2004\na,1,1,0,0\nb,0,1,1,0\n")


def test_one_effect_laid_over_constant_leaves_the_others_off(load_files):
    config, _ = load_files({"model.detection": "constant", "model.detection.individual": True})
    detection = config.model.detection
    assert (detection.individual, detection.female, detection.year) == (True, False, "none")
