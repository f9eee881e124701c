"""R's own types keep their meaning. `r_types.R` made the file, on a computer that was set to New Zealand's time."""

from pathlib import Path

import numpy as np
import pytest

from ipm.config.reading import ReadOptions, Source
from ipm.data import Column, read_table
from ipm.data.files.cells import label_of, levels_of
from ipm.errors import InputError

YEAR = Column("year", "year")


def read(*columns, **options):
    source = Source(Path(__file__).with_name("r_types.RData"), "surveys", ReadOptions(**options))
    return read_table(source, [YEAR, *columns], unread="stocks")


def cells(title):
    return next(column.cells for column in read().unread if column.title == title)


def test_a_factor_keeps_the_order_of_its_levels():
    assert cells("site") == ["1", "7", "2"]
    assert levels_of(cells("site")) == ("7", "2", "1")


def test_a_labelled_column_is_a_factor_in_the_order_of_its_codes():
    assert list(map(label_of, cells("sex"))) == ["Female", "Male", "NA"]
    assert levels_of(cells("sex")) == ("Male", "Female")
    sex = Column("sex", "choice", missing=True, choices=("female", "male"))
    assert read(sex).frame["sex"].tolist() == ["female", "male", None]
    assert read(where={"sex": "Male"}).rows == read(where={"sex": 1}).rows == (2,)


@pytest.mark.parametrize(("name", "values"), [("length", [3.1, np.nan, 2.8]), ("mass", [910, np.nan, 880])])
def test_a_value_declared_missing_is_missing_and_makes_no_factor(name, values):
    np.testing.assert_array_equal(read(Column(name, "number", missing=True)).frame[name], values)
    assert levels_of(cells(name)) == ()


def test_long_integers_keep_every_digit():
    tags = read(Column("tag", "text", missing=True)).frame["tag"].tolist()
    assert tags == [str(229366 * 2**32 + 12345), str(2**53 + 1), None]


def days(name):
    table = read(Column(name, "date", missing=True))
    return table.frame[name].dropna().dt.strftime("%F").tolist(), table


@pytest.mark.parametrize("name", ["zoned", "parsed", "midnight_west"])
def test_a_time_falls_on_its_own_day(name):
    found, table = days(name)
    assert found == ["2019-07-01", "2020-01-01"]
    assert not table.cautions
    assert any("no time zone" in note for note in table.notes) == (name == "midnight_west")


@pytest.mark.parametrize(
    ("name", "last_day", "assumed"),
    [("midnight", "2020-01-01", "local midnights"), ("timed", "2019-12-31", "in UTC")],
)
def test_what_is_assumed_of_times_with_no_zone_is_said(name, last_day, assumed):
    found, table = days(name)
    assert found == ["2019-07-01", last_day]
    [caution] = table.cautions
    assert caution.id == "data:surveys_time_zone"
    assert assumed in caution.message


@pytest.mark.parametrize(
    ("sheet", "first_year"),
    [
        (None, 2001),
        ("bay$catch", 1990),
        ("stocks$bay$catch", 1990),
        ('stocks[["bay"]][["catch"]]', 1990),
        ("bay$old$catch", 1950),
        ("`open sea`$catch", 2000),
        ("stocks[[3]][[1]]", 2010),
    ],
)
def test_a_table_in_nested_lists_is_named_by_its_path(sheet, first_year):
    assert read(sheet=sheet).frame["year"][0] == first_year


@pytest.mark.parametrize("sheet", ["catch", "bay", "bay$cacth"])
def test_a_path_that_leads_to_no_one_table_is_refused_with_those_that_do(sheet):
    with pytest.raises(InputError, match=r"'stocks\$bay\$catch' \(a table\).*'stocks\$3\$1' \(a table\)"):
        read(sheet=sheet)
    assert read(sheet="stocks$3$1").frame["year"][0] == 2010
