"""Any file gives a result or an InputError, and a well-formed one gives what was written."""

import contextlib
import csv
import io
import zipfile

import numpy as np
import pandas as pd
from hypothesis import Phase, given, settings
from hypothesis import strategies as st

from ipm.data import Column, read_histories, read_table, write_csv
from ipm.errors import InputError

seeded = settings(max_examples=150, derandomize=True, deadline=None, database=None, phases=[Phase.generate])

KINDS = {
    "year": "year",
    "n": "count",
    "x": "number",
    "cv": "cv",
    "p": "proportion",
    "id": "text",
    "date": "date",
}
COLUMNS = [Column(name, kind, required=False, missing=name in "nx") for name, kind in KINDS.items()]
WORDS = [*KINDS, "ch", "freq", "seen", "group", "1990", "X1991", "1992", "V1", "V2", "A", "Total", "NA", "."]
ODDITIES = ["", "-1", "2", "1,257", "1.257", "43%", "1e400", "1E+05", "9" * 30, "٣", "²", "é", "#", "#1", '"']
DATES = ["1990-12-01", "01/02/1991", "0000-01-01", "1 May 1990", "2999-12-31"]
cells = st.sampled_from(["0", "1"] * 12 + ["0110", "1.10", "110", "/*", "*/", *WORDS, *ODDITIES, *DATES])
options = st.fixed_dictionaries(
    {},
    optional={
        "header": st.booleans(),
        "id_column": st.booleans(),
        "occasions": st.integers(1, 5),
        "groups": st.integers(1, 3),
        "decimal": st.sampled_from(["point", "comma"]),
    },
)


@st.composite
def table_like(draw):
    width = draw(st.integers(1, 4))
    header = draw(st.lists(st.sampled_from(WORDS), max_size=width + 1))
    rows = draw(st.lists(st.lists(cells, min_size=width, max_size=width), max_size=4))
    delimiter, end = draw(st.sampled_from(",;\t ")), draw(st.sampled_from(["\n", "\r", ";\n"]))
    return "".join(delimiter.join(row) + end for row in [header, *rows] if row)


def read_every_way(source):
    with contextlib.suppress(InputError):
        table = read_table(source, COLUMNS, others="flag")
        assert len(table.frame) == len(table.rows) > 0
    for year_start in (None, "12-01"):
        with contextlib.suppress(InputError):
            histories = read_histories(source, year_start=year_start)
            assert histories.seen.shape == (len(set(histories.ids)), len(histories.years))
            assert histories.seen.any(axis=1).all()
            assert not (histories.seen & histories.missed).any()


@seeded
@given(st.binary() | st.text(), st.sampled_from(["a.csv", "a.inp"]))
def test_arbitrary_content_never_crashes(saved, content, name):
    read_every_way(saved(content, name))


@settings(seeded, max_examples=700)
@given(table_like(), options)
def test_nearly_right_content_never_crashes(saved, content, options):
    read_every_way(saved(content, **options))


@settings(seeded, max_examples=40)
@given(st.data())
def test_damaged_workbooks_never_crash(saved, data):
    whole = saved({"A": [["id", "year"], ["A", 1990], ["B", 1991]]}).path
    damaged = io.BytesIO()
    with zipfile.ZipFile(whole) as original, zipfile.ZipFile(damaged, "w") as copy:
        victim = data.draw(st.sampled_from(original.namelist()))
        for name in original.namelist():
            content = original.read(name)
            if name == victim:
                cut = int(data.draw(st.floats(0, 1)) * len(content))
                content = content[:cut] + data.draw(st.binary(max_size=3)) + content[cut + 1 :]
            copy.writestr(name, content)
    read_every_way(saved(damaged.getvalue()))


@st.composite
def styled(draw, rows, numeric=False):
    """Rows saved in one of the ways that programs save them."""
    delimiter = draw(st.sampled_from(",;\t "))
    if numeric and draw(st.booleans()):
        rows = [[cell.replace(".", ",") for cell in row] for row in rows]
    end = draw(st.sampled_from(["\n", "\r\n", "\r"]))
    text = io.StringIO()
    text.write(
        draw(st.sampled_from(["", f"Beluga, Cook Inlet; draft{end}{end}", f"# by id, year; ch 1 to 6{end}"]))
    )
    quoting = draw(st.sampled_from([csv.QUOTE_MINIMAL, csv.QUOTE_ALL]))
    csv.writer(text, delimiter=delimiter, lineterminator=end, quoting=quoting).writerows(rows)
    return text.getvalue().encode(draw(st.sampled_from(["utf-8", "utf-8-sig", "utf-16", "cp1252"])))


@seeded
@given(st.data(), st.lists(st.integers(-(10**7), 10**7), min_size=1, max_size=5), st.sampled_from([1, 2, 4]))
def test_numbers_survive_any_style(saved, data, numbers, digits):
    written = [f"{number / 100:.{digits}f}" for number in numbers]
    rows = [["year", "x"], *([str(1990 + i), cell] for i, cell in enumerate(written))]
    table = read_table(saved(data.draw(styled(rows, numeric=True))), COLUMNS)
    assert table.frame["x"].tolist() == [float(cell) for cell in written]


@settings(seeded, max_examples=400)
@given(st.data(), st.integers(2, 6), st.booleans(), st.booleans(), st.booleans())
def test_histories_survive_any_style(saved, data, years, header, named, joined):
    history = st.text("01", min_size=years, max_size=years).filter(lambda text: "1" in text)
    histories = data.draw(st.lists(history, min_size=1, max_size=5))
    ids = [data.draw(st.sampled_from(["É", "04", "W ", "23"])) + str(i + 2) for i in range(len(histories))]
    rows = [[name] * named + ([ch] if joined else list(ch)) for name, ch in zip(ids, histories, strict=True)]
    titles = ["id"] * named + (["ch"] if joined else [str(1990 + i) for i in range(years)])
    read = read_histories(saved(data.draw(styled([titles] * header + rows))))
    np.testing.assert_array_equal(read.seen, [[mark == "1" for mark in ch] for ch in histories])
    assert read.named == named
    assert not named or list(read.ids) == ids


names = st.text("=+-@#/'\",;a1 \t", min_size=1).filter(lambda text: text == text.strip())


@seeded
@given(st.lists(st.tuples(names, st.floats(allow_nan=False, allow_infinity=False)), min_size=1, max_size=4))
def test_what_is_written_reads_back(saved, rows):
    source, frame = saved(""), pd.DataFrame(rows, columns=["id", "x"])
    write_csv(frame, source.path)
    assert read_table(source, COLUMNS).frame[["id", "x"]].values.tolist() == frame.values.tolist()
