"""NOAA's .Rdata layout, on a made-up file of three whales and on the real one."""

import gzip

import numpy as np
import pandas as pd
import pytest
import rdata

from ipm.errors import InputError
from ipm.models.jolly_seber.data.catalogue import NEVER

NA = np.nan


def objects():
    """2001 to 2005, after the dummy column: an old female, a calf of 2003, a dead whale, two empty rows."""
    age = np.full((5, 6), 5.0)
    age[1, 3:] = [0, 1, 2]
    return {
        "whale.data": {
            "y": np.array(
                [[2, 2, 1, 2, 1, 2], [2, 2, 2, 1, 1, 1], [2, 2, 1, 2, 2, 2], [2] * 6, [2] * 6], float
            ),
            "z": np.array(
                [[1, 2, 2, 2, 2, NA], [1, 1, 1, 2, 2, 2], [1, NA, 2, NA, NA, 3], *[[1] + [NA] * 5] * 2], float
            ),
            "Age": age,
            "Adult": (age == 5) * 1.0,
            "Sex": np.array([1, 0, NA, NA, NA]),
            "Proven": np.outer([1, 0, 0, 0, 0], [0, 0, 1, 1, 1.0]),
        },
        "whale.constants": {"M": 5, "n.occasions": 6, "Regime": np.array([0, 0, 0, 1, 1.0])},
        "whale.tbl": pd.DataFrame({"EGNo": [1001, 3301, 2002], "DeathYear": [NA, NA, NA]}),
        "Year.Max": 2005.0,
    }


@pytest.fixture
def load_objects(load_files, tmp_path):
    def load(content, settings=None):
        path = tmp_path / "inputs.Rdata"
        if isinstance(content, bytes):
            path.write_bytes(content)
        else:
            rdata.write_rda(path, content)
        return load_files({"model.augmentation": 20} | (settings or {}), histories=None, noaa_rdata=path)[1]

    return load


def test_the_matrices_become_the_catalogue(load_objects):
    data = load_objects(objects())
    whales = data.catalogue
    assert whales.ids.tolist() == ["1001", "3301", "2002"]
    assert whales.years.tolist() == [2001, 2002, 2003, 2004, 2005]
    assert whales.earliest_entry.tolist() == [0, 2, 0]
    assert whales.first_alive.tolist() == [0, 2, 1]
    assert whales.last_alive.tolist() == [3, 4, 1]
    assert whales.latest_alive.tolist() == [NEVER, NEVER, 3]
    assert whales.first_calving.tolist() == [2, NEVER, NEVER]
    assert whales.age[1, 2:].tolist() == [0, 1, 2]
    assert data.regime[:4].tolist() == [0, 0, 1, 1]
    assert data.empty_histories == 2


def test_the_table_gives_deaths_in_the_last_year_and_all_deaths_can_be_ignored(load_objects):
    content = objects()
    content["whale.tbl"]["DeathYear"] = [NA, 2005, NA]
    whales = load_objects(content).catalogue
    assert (whales.found.tolist(), whales.found_late.tolist()) == ([False, False, True], [False, True, False])
    assert (load_objects(content, {"model.found_deaths": "ignore"}).catalogue.latest_alive == NEVER).all()


def test_a_file_needs_no_table_of_whales_and_no_years(load_objects):
    bare = {name: value for name, value in objects().items() if name in ("whale.data", "whale.constants")}
    with pytest.raises(InputError, match=r"data\.first_year"):
        load_objects(bare)
    assert load_objects(bare, {"data.first_year": 2001}).catalogue.ids.tolist() == ["row 1", "row 2", "row 3"]


@pytest.mark.parametrize(
    ("name", "cell", "value", "message"),
    [
        ("y", (2, 5), 1, "animal 2002 was seen in 2005, after its death in 2004"),
        ("y", (1, 1), 1, "animal 3301 was seen in 2001, before its birth in 2003"),
        ("y", (0, 2), 0, r"whale.data\$y\[1, 3\] is 0"),
        ("z", (3, 4), 3, "row 4 of whale.data has a known state"),
        ("Adult", (1, 3), 1, "Age and Adult disagree for animal 3301 in 2003"),
    ],
)
def test_contradictions_in_the_matrices_are_refused(load_objects, name, cell, value, message):
    content = objects()
    content["whale.data"][name][cell] = value
    with pytest.raises(InputError, match=message):
        load_objects(content)


@pytest.mark.parametrize(
    ("column", "values", "message"),
    [
        ("EGNo", [1001, 3301, 1001], "animal 1001 is listed 2 times"),
        ("DeathYear", [2003.0, NA, NA], "animal 1001 was seen in 2004, after its death"),
    ],
)
def test_contradictions_in_the_table_are_refused(load_objects, column, values, message):
    content = objects()
    content["whale.tbl"][column] = values
    with pytest.raises(InputError, match=message):
        load_objects(content)


@pytest.mark.parametrize(
    "content", [b"", b"year,births\n", b"\x1f\x8b\x08", {"other": 1.0}, {"whale.data": 1.0}]
)
def test_other_files_are_refused(load_objects, content):
    with pytest.raises(InputError, match=r"inputs\.Rdata"):
        load_objects(content)


def test_no_damage_gives_a_traceback(load_objects, tmp_path):
    load_objects(objects())
    whole, rng, refused = (
        gzip.decompress((tmp_path / "inputs.Rdata").read_bytes()),
        np.random.default_rng(1),
        0,
    )
    for _ in range(100):
        damaged = bytearray(whole[: rng.choice([len(whole), rng.integers(6, len(whole))], p=[0.8, 0.2])])
        damaged[rng.integers(len(damaged))] = rng.integers(256)
        try:
            load_objects(bytes(damaged))
        except InputError:
            refused += 1
    assert refused > 50


def test_the_real_file_agrees_with_its_published_sightings(load_files, shared_data):
    folder = shared_data / "narw"
    births = folder / "Calves_Observed_1990-present.csv"
    _, data = load_files(histories=None, noaa_rdata=folder / "NARW_JS_inputs_2024.Rdata", births=births)
    np.testing.assert_array_equal(data.catalogue.seen, pd.read_csv(folder / "sightings_NARW_1990-2024.csv"))
    assert (len(data.catalogue), data.empty_histories) == (761, 300)
    assert data.catalogue.years[data.regime.argmax()] == 2010
