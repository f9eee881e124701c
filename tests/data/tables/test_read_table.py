import datetime
import zipfile
from dataclasses import replace

import numpy as np
import pytest

from ipm.data import Column, limits, read_table
from ipm.errors import InputError

SURVEYS = [
    Column("year", "year", unique=True),
    Column("estimate", "number", minimum=0, aliases=("abundance",)),
    Column("cv", "cv", required=False),
]
CLEAN = "year,estimate,cv\n1994,653,0.43\n1995,1257,0.44\n1997,440.5,0.14\n"
EXPECTED = {"year": [1994, 1995, 1997], "estimate": [653, 1257, 440.5], "cv": [0.43, 0.44, 0.14]}
FRENCH = CLEAN.replace(",", ";").replace(".", ",")
SHEET = [["Year", "Estimate", "CV"], [1994, 653, 0.43], [1995, 1257, 0.44], [1997, 440.5, 0.14]]

SAME = {
    "clean": CLEAN,
    "bom": CLEAN.encode("utf-8-sig"),
    "utf-16": CLEAN.replace(",", "\t").encode("utf-16"),
    "utf-16 unmarked": CLEAN.encode("utf-16-le"),
    "utf-16 big-endian": CLEAN.encode("utf-16-be"),
    "windows-1252": f"Relevés aériens\n{CLEAN}".encode("cp1252"),
    "crlf": CLEAN.replace("\n", "\r\n"),
    "cr": CLEAN.replace("\n", "\r"),
    "aligned": "year  estimate   cv\n 1994   653\t0.43\n 1995  1257  0.44\n 1997 440.5  0.14  ",
    "decimal commas": FRENCH,
    "decimal commas and spaces": FRENCH.replace(";", " "),
    "decimal commas in quotes": 'year,estimate,cv\n1994,653,"0,43"\n1995,1257,"0,44"\n1997,"440,5","0,14"',
    "thousands commas": CLEAN.replace("1257", '"1,257"'),
    "thousands points": FRENCH.replace("1257", "1.257"),
    "thousands spaces": FRENCH.replace("1257", "1\u202f257"),
    "header spelling": CLEAN.replace("year,estimate,cv", " YEAR , Abundance ,C.V."),
    "titles": f"Survey estimate by year\nYear,2024\n\n{CLEAN}",
    "comments": CLEAN.replace("1995", '# a 12" gap, "unclosed\n,,\n#1996,1,0.1\n1995'),
    "commented header": f"# {CLEAN}",
    "commented header and spaces": f"# {CLEAN}".replace(",", " "),
    "footer": f"{CLEAN}Total,2350.5,\nSource: NOAA, 2020\n",
    "sep line": f"sep=;\n{FRENCH}",
    "write.csv": '"","year","estimate","cv"\n"1",1994,653,0.43\n"2",1995,1257,0.44\n"3",1997,440.5,0.14\n',
    "write.table": '"year" "estimate" "cv"\n"1" 1994 653 0.43\n"2" 1995 1257 0.44\n"4" 1997 440.5 0.14\n',
    "float years": CLEAN.replace("1994", "1994.0"),
    "percent signs": CLEAN.replace("0.43", "43%").replace("0.44", "44 %").replace("0.14", "14%"),
    "percent header": "year,estimate,CV (%)\n1994,653,43\n1995,1257,44\n1997,440.5,14\n",
    "remarks": 'year,estimate,cv,remark\n1994,653,0.43,"fog;\nrain"\n1995,1257,0.44\n1997,440.5,0.14,a; b\n',
    "workbook": {"Notes": [["About"]], "Data": [[], *([None, *row] for row in SHEET)], "Empty": []},
    "workbook formats": {"A": [*SHEET[:2], ["1995", (1257, "#,##0"), (0.44, "0%")], SHEET[3]]},
}


@pytest.mark.parametrize("content", SAME.values(), ids=SAME)
def test_gives_the_same_as_the_clean_file(saved, content):
    assert read_table(saved(content), SURVEYS).frame.to_dict("list") == EXPECTED


def test_a_clean_file_is_never_ambiguous(saved):
    table = read_table(saved("year,estimate,cv\n1994,1.257,0.430\n1995,2.000,1.257\n"), SURVEYS)
    assert table.frame.to_dict("list") == {"year": [1994, 1995], "estimate": [1.257, 2], "cv": [0.43, 1.257]}
    assert table.notes == ["file.csv: Read 2 rows of year, estimate, cv."]
    assert read_table(saved("year,estimate\n1994,1.257\n"), SURVEYS).frame["estimate"][0] == 1.257


@pytest.mark.parametrize(
    ("content", "option", "column", "readings"),
    [
        ('year,estimate\n1994,"1,257"\n', "decimal", "estimate", {"point": 1257, "comma": 1.257}),
        ("year;estimate\n1994;1.257\n", "decimal", "estimate", {"point": 1.257, "comma": 1257}),
        ("year,estimate,cv\n1994,5,43\n", "cv", "cv", {"percent": 0.43, "fraction": 43}),
        ("year,estimate,cv %\n1994,5,0.4\n", "cv", "cv", {"percent": 0.004, "fraction": 0.4}),
        (
            "year,estimate,date\n1994,5,01/02/1994\n",
            "date_order",
            "date",
            {"day_first": datetime.datetime(1994, 2, 1), "month_first": datetime.datetime(1994, 1, 2)},
        ),
        ({"A": SHEET[:2], "B": SHEET[::2]}, "sheet", "year", {"A": 1994, "b": 1995}),
    ],
)
def test_ambiguity_names_the_key_that_settles_it(saved, content, option, column, readings):
    columns = [*SURVEYS, Column("date", "date", required=False)]
    with pytest.raises(InputError, match=rf"data\.read\.surveys\.{option}"):
        read_table(saved(content), columns)
    for setting, value in readings.items():
        assert read_table(saved(content, **{option: setting}), columns).frame[column][0] == value


def test_a_count_settles_its_thousands_and_says_so(saved):
    table = read_table(saved("year;n\n1914;1,257\n"), [Column("year", "year"), Column("n", "count")])
    assert table.frame["n"][0] == 1257
    assert any("'1,257' as 1257" in note for note in table.notes)


@pytest.mark.parametrize(
    ("content", "message"),
    [
        (CLEAN.replace("1257", "-3"), "row 3: estimate '-3' is negative"),
        (CLEAN.replace("1997", "1994"), "row 4: year '1994' is repeated: it is also in row 2"),
        (CLEAN.replace("1995", "1995.5"), "row 3: year '1995.5' is not a whole number"),
        (CLEAN.replace("1995", "19955"), "row 3: year '19955' is too large"),
        (CLEAN.replace("1257", "NA"), "row 3: estimate is 'NA', but a value is needed"),
        (CLEAN.replace("1257", "1e999"), "row 3: estimate '1e999' is not a number"),
        (CLEAN.replace("1257", "1257²"), "row 3: .* is not a number"),
        (CLEAN.replace("1257", "12%"), "row 3: .* is not a number"),
        (CLEAN.replace("1257", "1,257"), "row 3: the row has 4 cells where 3"),
        (CLEAN.replace("1257,", ""), "row 3: the row has 2 cells where 3"),
        (CLEAN.replace("1257", '"12,57"'), "'12,57' .row 3. have different decimal marks"),
        (CLEAN.replace("1257", '"1257'), "row 3: a quotation mark"),
        ('year,estimate,by\n1994,1,"\n1995,2,"\n1996,3,x\n', "row 2: a quotation mark"),
        ("year,estimate,cv\n1,653,0,43\n2,491,0,44\n", "row 2: the row has 4 cells"),
        (CLEAN.replace("estimate", "estimat"), "row 1: there is no column 'estimate'.*If 'estimat' is"),
        (CLEAN.replace("cv", "Year"), "more than one column could be 'year'"),
        (CLEAN.replace("cv\n", "cv\n,thousands,\n"), "row 2: .*units"),
        (f"1993,1,0.1\n{CLEAN}", "row 1: this looks like data"),
        (CLEAN.split("\n", 1)[1], "names the columns"),
        ("\n\n", "empty"),
        ("year,estimate\n", "no rows"),
        (b"\xd0\xcf\x11\xe0abc", r"\.xls"),
        (b"PK\x03\x04abc", "damaged"),
        ({"A": [*SHEET, [1998, "=B2*2", 0.1]]}, "row 5: the formula in column 2 has no saved result"),
    ],
)
def test_bad_input_names_file_row_and_mend(saved, content, message):
    with pytest.raises(InputError, match=message) as caught:
        read_table(saved(content), SURVEYS)
    assert "file.csv" in caught.value.where
    assert caught.value.mend


def test_every_kind_and_missing_values(saved):
    columns = [
        Column("id", "text", unique=True),
        Column("sex", "choice", missing=True, choices={"F": "female", "M": "male"}),
        Column("born", "year", missing=True),
        Column("calves", "count"),
        Column("dead", "flag"),
        Column("share", "proportion"),
    ]
    text = "id,sex,born,calves,dead,share\n0506,ｆ,1990,2,TRUE.,0.5\n506,NA,,0,no,25%\n1E05,M,NA,1e1,1,1\n"
    frame = read_table(saved(text), columns).frame
    assert frame["id"].tolist() == ["0506", "506", "1E05"]
    assert frame["sex"].tolist() == ["female", None, "male"]
    np.testing.assert_array_equal(frame["born"], [1990, np.nan, np.nan])
    assert frame[["calves", "dead", "share"]].values.tolist() == [[2, 1, 0.5], [0, 0, 0.25], [10, 1, 1]]
    assert (frame["calves"].dtype, frame["dead"].dtype) == (np.int64, bool)


@pytest.mark.parametrize(
    "cell",
    [
        "2020-03-14",
        "2020/3/14",
        "20200314",
        "14.03.2020",
        "3/14/2020 1:05 PM",
        "14-Mar-2020",
        "March 14th, 2020",
    ],
)
def test_dates(saved, cell):
    frame = read_table(saved(f"date;n\n{cell};1\n"), [Column("date", "date")]).frame
    assert frame["date"][0] == datetime.datetime(2020, 3, 14)


@pytest.mark.parametrize(
    ("time", "doubts"), [("12:00:00Z", 1), ("13:25:00Z", 0), ("00:00:00Z", 0), ("12:00:00", 0)]
)
def test_local_midnights_that_were_written_in_utc_are_doubted(saved, time, doubts):
    table = read_table(saved(f"date\n2019-12-31T11:00:00Z\n2020-06-30T{time}\n"), [Column("date", "date")])
    assert [caution.id for caution in table.cautions] == ["data:surveys_time_zone"] * doubts


def test_dates_in_both_orders_are_refused(saved):
    with pytest.raises(InputError, match=r"row 3: .* differently"):
        read_table(saved("date\n14/03/2020\n03/14/2020\n"), [Column("date", "date")])


def test_further_columns_are_kept_or_noted(saved):
    source = saved("X,year,estimate,Age 0,Age 8+,cv\n1,1994,5,1,2,\n")
    table = read_table(source, SURVEYS, others="count")
    assert table.others == ("age_0", "age_8_plus")
    assert table.frame.to_dict("list") == {"year": [1994], "estimate": [5], "age_0": [1], "age_8_plus": [2]}
    assert "file.csv: Ignored: 'X', 'Age 0', 'Age 8+'." in read_table(source, SURVEYS).notes


def test_renamed_columns(saved):
    text = "year,estimate,N hat\n1994,1,2\n"
    assert read_table(saved(text, columns={"estimate": "N_hat"}), SURVEYS).frame["estimate"][0] == 2
    with pytest.raises(InputError, match="Did you mean 'estimate'"):
        read_table(saved(text, columns={"estimat": "N_hat"}), SURVEYS)
    with pytest.raises(InputError, match="no column 'spread'"):
        read_table(saved(text, columns={"cv": "spread"}), SURVEYS)


def test_a_stated_encoding(saved):
    content = "id\nÅsa\n".encode("mac_roman")
    assert read_table(saved(content, encoding="mac_roman"), [Column("id", "text")]).frame["id"][0] == "Åsa"
    with pytest.raises(InputError, match="not a text encoding"):
        read_table(saved(content, encoding="zlib"), [Column("id", "text")])


def test_later_errors_name_the_row_of_the_file(saved):
    table = read_table(saved('Title\n\nyear,estimate,by\n1994,1,"a\nb"\n# gap\n1995,2,c\n'), SURVEYS)
    assert str(table.error(1, "too late", "Mend it.")).endswith("file.csv, row 7: too late. Mend it.")


def test_a_missing_file_that_can_be_fetched_says_so(saved, tmp_path):
    with pytest.raises(InputError, match="ipm fetch narw"):
        read_table(replace(saved(""), path=tmp_path / "Calves_Observed_1990-present.csv"), SURVEYS)
    with pytest.raises(InputError, match="not a file"):
        read_table(replace(saved(""), path=tmp_path), SURVEYS)


def test_limits_on_size(saved):
    source = saved("")
    with source.path.open("wb") as stream:
        stream.truncate(limits.MAX_FILE_BYTES + 1)
    with pytest.raises(InputError, match="bytes is over the limit"):
        read_table(source, SURVEYS)
    with zipfile.ZipFile(source.path, "w", zipfile.ZIP_DEFLATED, compresslevel=1) as archive:
        for part in range(201):
            archive.writestr(f"{part}.xml", bytes(limits.MAX_UNPACKED_BYTES // 200))
    with pytest.raises(InputError, match="unpacked is over the limit"):
        read_table(source, SURVEYS)
    with pytest.raises(InputError, match="columns is over the limit"):
        read_table(saved(CLEAN + "1," * limits.MAX_COLUMNS), SURVEYS)
    with pytest.raises(InputError, match="rows is over the limit"):
        read_table(saved(CLEAN + "\n" * limits.MAX_ROWS), SURVEYS)
