"""One study, written as real people write theirs: each file reads the same, or gets its caution."""

import datetime

import numpy as np
import pytest

from ipm.data import HistoryData
from ipm.errors import InputError


def simulate(rng, animals=40, years=6, survival=0.85, detection=0.6):
    """Who is seen (animal, year), and the last year that each is alive."""
    first = rng.integers(years, size=animals)
    last, year = first + rng.geometric(1 - survival, animals) - 1, np.arange(years)
    alive = (year > first[:, None]) & (year <= last[:, None])
    return (year == first[:, None]) | (alive & (rng.random(alive.shape) < detection)), last


RNG = np.random.default_rng(1)
SEEN = simulate(RNG)[0]
IDS = [f"BW{100 + i:04}" for i in range(len(SEEN))]
CH = ["".join(map(str, row)) for row in SEEN.astype(int)]
SIGHTINGS = [
    (IDS[i], datetime.date(2011 + int(t), 5, 1) + datetime.timedelta(int(RNG.integers(150))))
    for i, t in np.argwhere(SEEN)
]
SURVEYS = [datetime.date(2011 + t, 7, 14 + t) for t in range(6)]


def day_number(day):
    return (day - datetime.date(1900, 1, 1)).days + 2


def listing(row="{id},{day}", header="id,date", more=()):
    rows = (
        row.format(id=id, day=day, n=n, serial=day_number(day)) for n, (id, day) in enumerate(SIGHTINGS, 1)
    )
    return "\n".join([header, *rows, *more])


def table(titles):
    return "\n".join(
        [",".join(["id", *titles]), *(f"{id},{','.join(ch)}" for id, ch in zip(IDS, CH, strict=True))]
    )


def records(row, header=""):
    return header + "".join(
        row.format(ch=ch, spaced=" ".join(ch), id=IDS[i], sex="FM"[i % 2], bit=i % 2, code=1 + i % 2) + "\n"
        for i, ch in enumerate(CH)
    )


@pytest.fixture
def read(saved):
    def read(content, first_year=2011, **options):
        data = HistoryData(histories=saved(content).path, first_year=first_year, read={"histories": options})
        return data.read_histories()

    return read


NAMED_DATE = {"columns": {"date": "when"}}
SAME = {
    "clean": (listing(), {}, "Read a list"),
    "named date, occasion": (listing("{id},{day},{n}", "id,when,occasion"), NAMED_DATE, "'when' as date"),
    "named date, year": (
        listing("{id},{day},1999,1,x", "id,when,Year,occasion,history"),
        NAMED_DATE,
        "'Year'",
    ),
    "year and date agree": (listing("{id},{day},{day:%Y}", "id,date,year"), {}, "Read a list"),
    "named id": (listing("{n},{id},{day}", "id,whale,date"), {"columns": {"id": "whale"}}, "'whale' as id"),
    "ignored": (
        listing(more=["unknown,2012-01-01", "Unk 7,2013-01-01"]),
        {"ignore_ids": "Unk*"},
        "out 2 rows",
    ),
    "blanks": (listing(more=[",2016-09-28", "NA,2012-07-17", "BW0105,"]), {}, "Left out 3 rows"),
    "other blanks": (
        listing(more=["n/a,2016-09-28", "NaN,2012-07-17", "Z,NA", "Z,?", "Z,-"]),
        {},
        "out 5 rows",
    ),
    "blank year": (listing("{id},{day:%Y}", "id,year", ["BW0105,NA", "BW0106"]), {}, "Left out 2 rows"),
    "m/d/yy": (listing("{id},{day.month}/{day.day}/{day:%y}"), {}, "century"),
    "dd.mm.yy": (listing("{id},{day:%d.%m.%y} 09:30"), {}, "century"),
    "dd-Mon-yy": (listing("{id},{day:%d-%b-%y}"), {}, "century"),
    "yy-mm-dd": (listing("{id},{day:%y-%m-%d}"), {"date_order": "year_first"}, "century"),
    "yy": (listing("{id},{day:%y}", "id,year"), {}, "century"),
    "weekdays": (listing('{id},"{day:%A, %B %d, %Y}"'), {}, "Read a list"),
    "either order, one year": (listing("{id},02/03/{day:%Y}"), {}, "Read a list"),
    "day numbers": (listing("{id},{serial}"), {}, "day numbers"),
    "day numbers and times": (listing("{id};{serial},75", "id;date"), {}, "day numbers"),
    "day numbers in a workbook": (
        {"A": [["id", "date"], *([i, day_number(d)] for i, d in SIGHTINGS)]},
        {},
        "day n",
    ),
    "no header": (listing("{id},{day},F", ""), {}, "id, date, sex"),
    "dated headers": (table(map(str, SURVEYS)), {}, "calendar year"),
    "R's dated headers": (table(f"X{day:%d.%m.%Y}" for day in SURVEYS), {}, "day first"),
    "headers with months": (table(f"{day:%d-%b-%y}" for day in SURVEYS), {}, "century"),
    "headers of day numbers": (table(str(day_number(day)) for day in SURVEYS), {}, "day numbers"),
    "one month a year": (table(f"{day:%b %Y}" for day in SURVEYS), {}, "2011 to 2016"),
    "ch, sex": (records("{ch} {sex}"), {}, "not read as occasions: sex"),
    "sex, ch": (records("{sex},{ch}"), {}, "not read as occasions: sex"),
    "id, ch, sex": (records("{id}\t{ch}\t{sex}"), {}, "not read as occasions: sex"),
    "id, sex, ch": (records("{id};{sex};{ch}"), {}, "not read as occasions: sex"),
    "ch, freq, sex": (records("{ch} 1 {sex}"), {}, "not read as occasions: sex"),
    "ch, sex as 0 and 1": (records("{ch} {bit}"), {}, "not read as occasions"),
    "ch, words": (records("{ch},adult,{sex}"), {}, "not read as occasions"),
    "0 and 1, sex": (records("{spaced} {sex}"), {}, "not read as occasions: sex"),
    "MARK, sex": (records("{ch} 1 {sex};"), {}, "1 covariate"),
    "proc": (
        records("{ch} 1;", "proc title A;\nproc chmatrix occasions=6 groups=1;\nglabel(1)=All;\n"),
        {},
        "MARK",
    ),
    "PROC": (
        records("{ch} 1;", "PROC TITLE Bay 10\nPROC CHMATRIX\n OCCASIONS=6\n") + "GLABEL(1)=A;PROC STOP;",
        {},
        "MARK",
    ),
    "headed": (records("{spaced} 1", "H:O1 H:O2 H:O3 H:O4 H:O5 H:O6 S:\n"), {}, "S: as the frequency"),
    "headed, more": (
        records("{spaced} 1 0 {sex}", "H: H: H: H: H: H: S: RC: $COV:Sex\n"),
        {},
        "occasions: sex",
    ),
    "headed, years": (
        records("1 {spaced}", f"S: {' '.join(f'H:{day.year}' for day in SURVEYS)}\n"),
        {},
        "S: as",
    ),
}


@pytest.mark.parametrize(("content", "options", "note"), SAME.values(), ids=SAME)
def test_reads_the_same_and_quietly(read, content, options, note):
    histories = read(content, **options)
    np.testing.assert_array_equal(histories.seen, SEEN)
    assert histories.years.tolist() == list(range(2011, 2017))
    assert not histories.cautions
    assert any(note in sentence for sentence in histories.notes)


def extra(*ids):
    return listing(more=[f'"{id}",{2012 + i % 4}-07-14' for i, id in enumerate(ids)])


def live_and_dead(rng, recovery=0.5, **study):
    seen, last = simulate(rng, **study)
    dead = (np.arange(seen.shape[1]) == last[:, None]) & (rng.random(len(seen)) < recovery)[:, None]
    return "\n".join("".join(map(str, row.ravel())) for row in np.stack([seen, dead], axis=2).astype(int))


ROW = len(SIGHTINGS) + 2
PLACEHOLDERS = [
    "Unknown",
    "UNID",
    "unk",
    "no ID",
    "Not identified",
    "?",
    "-",
    "0",
    "999",
    "X",
    "calf",
    "inconnu",
    "not catalogued",
    "ID pending",
    "BW9999",
    "BW????",
    "-9",
]
SEVERAL = [
    "BW0101/BW0102",
    "BW0101, BW0102",
    "BW0101 & BW0999",
    "BW0101 BW0102",
    "BW0101-BW0102",
    "BW0101/02",
    "BW0101 (BW0102)",
    "BW0101BW0102",
]
ALIKE = ["BWO103", "BW0l03", "BW0I03", "8W0103", "bw0103", "BW 0103", "BW-0103", "BW103", "BW0103?", "ВW0103"]
CAUTIONED = [
    *(("placeholder_ids", extra(id, id, id), [repr(id), "ignore_ids"]) for id in PLACEHOLDERS),
    ("placeholder_ids", extra(*["okand valur"] * 9), ["okand valur"]),
    ("placeholder_ids", extra("Unknown 1", "Unknown 2"), ["Unknown 1"]),
    *(("several_ids", extra(cell), [repr(cell), f"row {ROW}"]) for cell in SEVERAL),
    *(("lookalike_ids", extra(id), [repr(id), "'BW0103'"]) for id in ALIKE),
    ("lookalike_ids", table(map(str, range(2011, 2017))) + "\nBW01O5,0,0,0,0,0,1", ["BW01O5", "BW0105"]),
    ("no_resightings", listing("{n},{id},{day},0", "id,whale,date,calves"), ["'whale'"]),
    (
        "no_resightings",
        listing("S{n},{day},North,{id},-3.{n}", "ID,Date,Area,Fluke code,x"),
        ["in 'Fluke code'"],
    ),
    ("no_resightings", listing("{n},{day}"), ["second occasion"]),
    *(
        ("mistyped_year", listing(more=[f"BW0104,{year}-07-14"]), [f"{year} (row {ROW})"])
        for year in (2103, 2061, 2021, 2001, 1913)
    ),
    ("mistyped_year", listing("{id},{day:%Y}", "id,year", ["BW0104,2041", "BW0105,2041"]), ["2041"]),
    ("mistyped_year", table(["2011", "2012", "2103", "2014", "2015", "2016"]), ["'2103'"]),
    ("dead_recoveries", live_and_dead(np.random.default_rng(2)), ["dead"]),
    ("dead_recoveries", live_and_dead(np.random.default_rng(3), detection=0), ["live_dead"]),
    (
        "dead_recoveries",
        listing("{id},{day},alive", "id,date,status", ["BW0104,2016-07-14,Dead"]),
        [f"row {ROW}"],
    ),
    ("occasions_not_years", table(f"Q{i}" for i in range(1, 7)), ["intervals", "Q1"]),
    ("occasions_not_years", table(["Jan", "Feb", "Mar", "Apr", "May", "Jun"]), ["intervals", "Jan"]),
    ("occasions_not_years", records("{ch} 1;", "/* monthly surveys */\n"), ["intervals", "monthly"]),
    ("occasions_not_years", listing("{id},{day},{day.month}", "id,date,occasion"), ["intervals", "'date'"]),
    ("frequencies", records("{ch} {code}"), ["sex"]),
    ("incomplete_rows", listing(more=["BW0104,"] * 50), ["50 of"]),
]


@pytest.mark.parametrize(
    ("fault", "content", "words"), CAUTIONED, ids=[f"{c[0]}: {c[2][0]}" for c in CAUTIONED]
)
def test_slips_get_their_caution_and_no_other(read, fault, content, words):
    [caution] = read(content, first_year=None).cautions
    assert (caution.id, caution.kind) == (f"data:{fault}", "data")
    assert all(word in caution.message for word in ["file.csv", *words])


def test_occasions_that_run_into_the_future(read):
    year = datetime.date.today().year
    assert not read(records("{ch} 1;"), first_year=year - 5).cautions
    [caution] = read(records("{ch} 1;"), first_year=year - 4).cautions
    assert "intervals" in caution.message


def test_two_digit_years_are_never_in_the_future(read):
    year = datetime.date.today().year
    histories = read(
        f"id,date\na,1/13/{(year + 1) % 100:02}\na,1/13/{(year - 1) % 100:02}\n",
        None,
        date_order="month_first",
    )
    assert histories.years[[0, -1]].tolist() == [year - 99, year - 1]


@pytest.mark.parametrize(
    ("content", "message"),
    [
        (listing("{id},{day:%y-%m-%d}"), "row 2: .*year could come first.*date_order"),
        (listing(more=["BW0104,16308"]), f"row {ROW}: .*not a date"),
        (listing(more=["BW0104,1013-07-14"]), f"row {ROW}: with the year 1013"),
        (table(map(str, SURVEYS)) + "\nUnknown,1,0,0,0,0,0" * 2, r"ignore_ids: \['Unknown'\]"),
    ],
    ids=["year first", "days from 1970", "far year", "repeated placeholder"],
)
def test_what_cannot_be_guessed_is_refused(read, content, message):
    with pytest.raises(InputError, match=message):
        read(content)


CATALOGUES = {
    "from 0": lambda i: str(i),
    "past 999": lambda i: str(980 + i),
    "padded": lambda i: f"{i:03}",
    "pods": lambda i: f"{'BILOS'[i % 5]}{1 + i // 5}",
    "two series": lambda i: f"B{10 + i}" if i % 2 else str(809 + i + 40 * (i > 4)),
    "year and number": lambda i: f"{2001 + i % 7}/{1 + i // 7}",
    "mothers and calves": lambda i: f"{1 + i // 3}" + ("", "-1", "-2")[i % 3],
    "suffixes": lambda i: f"T{10 + i // 3}{('', 'A', 'B')[i % 3]}",
    "letters": lambda i: chr(65 + i % 26) + "ABCDEFGHJK"[i // 26].strip("A"),
    "some names": lambda i: (
        ["Nan", "Big Mama", "Salt", "Salt's calf", "Ali", "All"][i] if i < 6 else f"HW {i}"
    ),
}


@pytest.mark.parametrize("name", CATALOGUES.values(), ids=CATALOGUES)
def test_sound_studies_are_quiet(saved, name):
    rng = np.random.default_rng(4)
    for _ in range(8):
        seen = simulate(
            rng, rng.integers(30, 150), rng.integers(4, 15), rng.uniform(0.7, 0.98), rng.uniform(0.3, 0.9)
        )[0]
        rows = "".join(f"{name(i)},{2005 + t}\n" * rng.integers(1, 4) for i, t in np.argwhere(seen))
        assert not HistoryData(histories=saved(f"id,year\n{rows}").path).read_histories().cautions


def test_the_first_calves_whose_mother_has_two_digits_are_not_taken_for_several_animals(saved):
    name = CATALOGUES["mothers and calves"]
    rows = "".join(f"{name(i)},{year}\n" for i in range(31) for year in (2005, 2006, 2007))
    assert not HistoryData(histories=saved(f"id,year\n{rows}").path).read_histories().cautions


@pytest.mark.long
def test_live_histories_are_seldom_taken_for_dead_recoveries_and_these_seldom_missed(saved):
    def cautioned(text):
        cautions = HistoryData(histories=saved(text).path).read_histories().cautions
        return any(caution.id == "data:dead_recoveries" for caution in cautions)

    rng, alarms, caught = np.random.default_rng(5), 0, 0
    for _ in range(100):
        study = {
            "animals": rng.integers(30, 200),
            "survival": rng.uniform(0.3, 0.9),
            "detection": rng.uniform(0.1, 0.9),
        }
        seen = simulate(rng, years=2 * rng.integers(2, 7), **study)[0]
        alarms += cautioned("\n".join("".join(map(str, row)) for row in seen.astype(int)))
        caught += cautioned(live_and_dead(rng, years=rng.integers(3, 10), **study))
    assert alarms == 0
    assert caught >= 95
