"""Legacy encodings, workbooks that were never calculated, and R's files."""

import gzip
import io
import zipfile
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
import rdata
from openpyxl.cell.rich_text import CellRichText, TextBlock
from openpyxl.cell.text import InlineFont

from ipm.config.reading import Source
from ipm.data import Column, read_histories, read_table, rows_as_text
from ipm.errors import InputError

COLUMNS = [Column("year", "year"), Column("place", "text")]
PLACES = {
    "cp1252": ["Tadoussac, Québec", "Færøyene", "São Tomé – 5 °C"],
    "cp1251": ["Белое море", "ОХОТСКОЕ", "мыс"],
    "gbk": ["珠江口", "长江江豚", "白鲸", "鲁山江豚"],
    "cp932": ["瀬戸内海", "スナメリ", "御蔵島のイルカ"],
    "cp949": ["제주도", "남방큰돌고래", "상괭이", "깨끗한 바닷빛"],
    "mac_roman": ["Rivière-du-Loup, Québec"],
}


@pytest.mark.parametrize(("encoding", "place"), [(e, place) for e in PLACES for place in PLACES[e]])
def test_legacy_encodings_are_read_with_a_note(saved, encoding, place):
    table = read_table(saved(f"year\tplace\n1994\t{place}\n".encode(encoding)), COLUMNS)
    assert table.frame["place"][0] == place
    assert any("Read as" in note and "surveys.encoding" in note for note in table.notes)
    assert not table.cautions


def test_an_encoding_that_is_as_likely_is_named(saved):
    table = read_table(saved("year,place\n1994,제주도\n".encode("cp949")), COLUMNS)
    assert any("could be GBK" in note for note in table.notes)


@pytest.mark.parametrize("mark", [b"", "\ufeff".encode()])
def test_a_stray_byte_spoils_nothing_else(saved, mark):
    table = read_table(saved(mark + "year,place\n1994,Québec 湾\n".encode() + b"1995,Qu\xe9bec\n"), COLUMNS)
    assert table.frame["place"].tolist() == ["Québec 湾", "Québec"]
    assert [(c.id, "Line 3" in c.message) for c in table.cautions] == [("data:surveys_encoding", True)]


def workbook(saved, result, calculation):
    """With one formula, as programs other than openpyxl save it."""
    content = io.BytesIO()
    path = saved({"A": [["year", "n"], [1994, "=190+7"]]}).path
    with zipfile.ZipFile(path) as original, zipfile.ZipFile(content, "w") as copy:
        for name in original.namelist():
            part = original.read(name).decode().replace('fullCalcOnLoad="1"', calculation)
            for empty in ("<v />", "<v/>", "<v></v>"):
                part = part.replace(empty, f"<v>{result}</v>")
            copy.writestr(name, part)
    return read_table(saved(content.getvalue()), [Column("year", "year"), Column("n", "count")])


@pytest.mark.parametrize("calculation", ['fullCalcOnLoad="1"', 'fullCalcOnLoad="true"', 'calcCompleted="0"'])
def test_formulas_that_were_never_calculated_are_refused(saved, calculation):
    with pytest.raises(InputError, match=r"row 2: .*never calculated.*Open .* save"):
        workbook(saved, 0, calculation)


def test_calculated_formulas_are_read(saved):
    table = workbook(saved, 197, "")
    assert (table.frame["n"][0], table.cautions) == (197, [])
    assert [caution.id for caution in workbook(saved, 0, "").cautions] == ["data:surveys_formulas"]


def test_every_type_of_column_as_r_saved_it():
    source = Source(Path(__file__).with_name("every_type.rds"), "surveys")
    assert rows_as_text(source) == [
        "1994,653,0.43,a,x,1,2020-01-02,2020-01-02,1",
        "1995,1257,0.44,NA,NA,NA,NA,2020-01-02,NA",
        "1997,440.5,NA,é,z,0,2021-03-04,2020-01-02,3",
    ]
    with pytest.raises(InputError, match="row 3: cv is 'NA'"):
        read_table(source, [Column("cv", "cv")])


with pd.option_context("mode.string_storage", "python"):  # rdata cannot write the strings of pyarrow
    FRAME = pd.DataFrame({"year": [1994, 1995], "place": ["bay", "reef"]})


@pytest.mark.parametrize("compression", ["gzip", "bzip2", "xz", None])
def test_the_only_table_of_an_r_workspace_is_read(saved, compression):
    source = saved("", "a.RData")
    rdata.write_rda(source.path, {"k": np.arange(3.0), "counts": FRAME}, compression=compression)
    assert read_table(source, COLUMNS).frame.to_dict("list") == FRAME.to_dict("list")


def test_other_workspaces_have_their_objects_listed(saved):
    source, seen = saved("", "a.RData", sheet="y"), np.array([[1.0, 0, 1], [0, 1, 1]])
    rdata.write_rda(source.path, {"k": np.arange(3.0), "counts": FRAME, "y": seen})
    np.testing.assert_array_equal(read_histories(source).seen, seen)
    with pytest.raises(InputError, match=r"'k', 'counts' \(a table\), 'y' \(a table\).*surveys\.sheet"):
        read_table(Source(source.path, "surveys"), COLUMNS)
    rdata.write_rda(source.path, {"k": np.arange(3.0)})
    with pytest.raises(InputError, match="no data frame or matrix: it holds 'k'"):
        read_table(Source(source.path, "surveys"), COLUMNS)


def test_damaged_and_other_compressed_files(saved):
    whole = gzip.decompress(Path(__file__).with_name("every_type.rds").read_bytes())
    for length in range(20, len(whole), 97):
        with pytest.raises(InputError, match="damaged"):
            read_table(saved(gzip.compress(whole[:length])), COLUMNS)
    with pytest.raises(InputError, match="compressed, but not an R data file"):
        read_table(saved(gzip.compress(b"year,place\n")), COLUMNS)


@pytest.mark.parametrize("space", ["\u00a0", "\u2009", "\u202f", " \u00a0", "\u200b "])
def test_a_space_of_any_width_is_a_space(saved, space):
    for content in (
        f"year,place\n1994,North{space}Bay{space}\n",
        {"A": [["year", "place"], [1994, f"North{space}Bay"]]},
    ):
        assert read_table(saved(content), COLUMNS).frame["place"][0] == "North Bay"


def test_a_raised_digit_in_a_workbook_is_no_part_of_the_number(saved):
    def noted(text):
        return CellRichText(text, TextBlock(InlineFont(vertAlign="superscript"), "2"))

    columns = [Column("year", "year"), Column("n", "count")]
    with pytest.raises(InputError, match="row 3: n '21²' is not a number"):
        read_table(saved({"A": [["year", "n"], [1994, 20], [1995, noted("21")]]}), columns)
    table = read_table(saved({"A": [["year", "n", "notes"], [1994, 20, noted("see")]]}), columns)
    assert table.frame["n"].tolist() == [20]
