"""No column or row that could change the answer is left out in silence, and every mend that is advised works."""

import re

import numpy as np
import pytest
import yaml
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy import stats

from ipm.config.reading import ReadOptions, Source
from ipm.data import Column, read_table
from ipm.errors import InputError
from ipm.models.aggregate.config import AggregateConfig
from ipm.models.aggregate.data.files import read_files
from ipm.parts.stock.surveys import read_surveys

SURVEYS = "year,estimate,cv|2001,1985,0.25|2004,1769,0.21"
ADVICE = re.compile(r"data\.read\.\w+\.(\w+): (\{.*?\}|\[.*?\]|independent)")


@pytest.fixture(scope="module")
def read(tmp_path_factory):
    """Read one file of an `aggregate` config. A bar ends a row."""
    folder = tmp_path_factory.mktemp("tables")

    def save(name, text):
        (folder / name).write_text(text.replace("|", "\n"), encoding="utf-8")
        return folder / name

    def read(key, text, cvs=None, **options):
        if cvs:
            options["cv_file"] = save("cvs.csv", cvs)
        data = {"surveys": save("surveys.csv", SURVEYS), key: save("file.csv", text), "read": {key: options}}
        return read_files(
            AggregateConfig.model_validate({"name": "a", "model": {"kind": "aggregate"}, "data": data})
        )

    return read


def ids(files):
    return [caution.id.removeprefix("data:") for caution in files.cautions]


def advised(message):
    """Return the options that each sentence of a message advises."""
    sentences = re.split(r"(?<=[\]}t])\. (?=[A-Z])", message)
    options = ({name: yaml.safe_load(value) for name, value in ADVICE.findall(text)} for text in sentences)
    return [found for found in options if found]


DOUBTED = {
    "sightings for abundance": (
        "surveys",
        "Jahr,n,Bestand,CV|2001,52,1985,0.2|2004,41,1769,0.2",
        "unread",
        "Bestand",
    ),
    "a corrected estimate": ("surveys", "year,N,cv,N corr|2001,50,0.2,99|2004,51,0.2,98", "unread", "N corr"),
    "a correction": ("surveys", "year,N,cv,g(0)|2001,50,0.2,0.6|2004,51,0.2,0.6", "unread", "g(0)"),
    "limits of something else": ("surveys", "year,n,cv,lcl,ucl|2001,50,0.2,900,1400", "unread", "lcl"),
    "numbers with no title": ("surveys", "year,N,,cv|2001,50,99,0.2|2004,51,98,0.2", "unread", "column 3"),
    "lost animals": (
        "removals",
        "year;catch;hunters' losses|2001;26;1,5|2002;33;",
        "unread",
        "hunters' losses",
    ),
    "rough numbers": (
        "removals",
        "year,catch,No. in nets|2001,26,<5|2002,33,12*|2003,2,-",
        "unread",
        "No. in nets",
    ),
    "an estimate in a range": ("removals", "year,best,min,max|2001,26,6,117|2002,33,7,148", "unread", "best"),
    "other sources": ("removals", "year,catch,Other sources|2001,26,3|2002,33,4", "unread", "Other sources"),
    "records of deaths": (
        "removals",
        "year,catch,Stranding records|2001,26,3",
        "unread",
        "Stranding records",
    ),
    "deaths under one a year": ("removals", "year,catch,Ships|2001,26,0.4|2002,33,0.2", "unread", "Ships"),
    "a number with a remark": ("removals", "year,catch,Other|2001,26,4 (nets)|2002,33,", "unread", "Other"),
    "a correction in any language": ("surveys", "year,N,cv,Anteil|2001,50,0.2,0.6", "unread", "Anteil"),
    "coded surveys": ("counts", "Survey ID,year,count|N,2001,5|N,2002,6|S,2003,7", "groups", "Survey ID"),
    "effort": ("counts", "year,count,days|2001,300,4|2003,150,2", "unread", "days"),
    "two species": ("surveys", "Species,year,N,cv|grey,2001,50,0.2|blue,2004,51,0.2", "groups", "Species"),
    "numbered stocks": ("surveys", "StockID,year,N,cv|11,2001,50,0.2|12,2004,51,0.2", "groups", "StockID"),
    "numbered sites": ("counts", "site,year,count|1,2001,50|2,2002,51|3,2003,52", "groups", "site"),
    "any language": ("counts", "year,count,Gebiet|2001,5,Nord|2002,6,Süd|2003,7,Süd", "groups", "Gebiet"),
    "merged cells": ("counts", "Area,year,count|N,2001,5|,2002,6|S,2003,7", "groups", "Area"),
    "a mark against a row": ("counts", "year,count,Exclude?|2001,5,|2002,6,x", "groups", "Exclude?"),
    "a stock for each series": ("counts", "series,stock,year,count|a,N,2001,5|b,S,2001,6", "groups", "stock"),
    "a total by name": ("removals", "series,year,low|Nets,2001,5|All causes,2001,9", "total", "All causes"),
    "a total by its numbers": (
        "removals",
        "series,year,low|a,2001,5|b,2001,6|Summe,2001,11|c,2001,2|a,2002,30|b,2002,6|Summe,2002,37",
        "total",
        "Summe",
    ),
}


@pytest.mark.parametrize(("key", "text", "fault", "word"), DOUBTED.values(), ids=DOUBTED)
def test_what_could_change_the_answer_is_quoted_until_a_mend_is_followed(read, key, text, fault, word):
    options = {"columns": {"year": "Jahr"}} if "Jahr" in text else {}
    [caution] = read(key, text, **options).cautions
    assert caution.id == f"data:{key}.{fault}"
    assert word in caution.message
    mends = advised(caution.message)
    assert mends
    for mend in mends:
        messages = [caution.message for caution in read(key, text, **options | mend).cautions]
        assert caution.message not in messages
    assert not read(key, text, **options | mends[-1]).cautions


QUIET = {
    "a report's table": ("surveys", "Year,N,CV,Nmin,PBR,95% CI|2001,1985,0.25,1648,16,1200-3000"),
    "limits beside a cv": ("surveys", "year,N,cv,lower,upper|2001,50,0.2,30,80|2004,50,0.2,31,79"),
    "who and when": (
        "counts",
        "year,count,Survey date,Month,Observers,Notes,Ref. no.,Lat|2001,5,2001-06-02,6,A,fog,3,47.5|"
        "2002,6,2002-06-09,6,B,fog,3,47.6|2003,7,2003-07-01,7,A,sun,4,47.1",
    ),
    "sources in German": ("counts", "year,count,Quelle|2001,5,A|2002,6,A|2003,7,B"),
    "more of when": ("counts", "year,count,Day of year,Source year,Calves (%)|2001,50,160,2003,8"),
    "one stock": ("counts", "Stock,year,count|N,2001,5|N,2002,6"),
    "numbered rows": ("counts", ",year,count|3,2001,5|7,2002,6"),
    "a share of calves": ("surveys", "year,N,cv,calf share|2001,50,0.2,0.11|2004,51,0.2,0.13"),
    "nothing but zeros": ("removals", "year,catch,strikes,spare|2001,26,0,|2002,33,0,"),
    "the method of each series": (
        "counts",
        "series,method,year,count|a,air,2001,5|a,air,2002,6|b,land,2001,9",
    ),
    "small sums by chance": (
        "removals",
        "series,year,low|a,2001,1|b,2001,1|c,2001,2|a,2002,1|b,2002,2|c,2002,3",
    ),
    "a total before the parts were known": ("removals", "series,year,low|Nets,2002,5|Total,2001,9"),
    "a crash": ("counts", "year,count|2001,300|2002,310|2003,305|2004,320|2005,290|2006,3"),
    "a count of 99": ("counts", "year,count|2001,90|2002,91|2003,92|2004,99"),
}


@pytest.mark.parametrize(("key", "text"), QUIET.values(), ids=QUIET)
def test_what_cannot_change_the_answer_draws_no_caution(read, key, text):
    assert not read(key, text).cautions


def test_a_caller_may_ask_only_for_groups_or_only_for_stocks(saved):
    source = saved("year,pairs,broods,site\n2001,5,70,a\n2002,6,80,b\n")
    columns = [Column("year", "year"), Column("pairs", "count")]
    for unread, faults in (("all", ["groups", "unread"]), ("groups", ["groups"]), ("stocks", [])):
        cautions = read_table(source, columns, unread=unread).cautions
        assert [caution.id for caution in cautions] == [f"data:surveys.{fault}" for fault in faults]


def test_a_caller_of_surveys_may_ask_only_for_groups(saved):
    source = saved("year,estimate,cv,pups\n2001,500,0.2,70\n")
    assert (len(read_surveys(source).cautions), read_surveys(source, unread="groups").cautions) == (1, [])


def test_the_shared_files_draw_no_caution(shared_data):
    for name in ("st-lawrence/photo_surveys_old_correction.csv", "cook-inlet/revised_surveys_2004_2018.csv"):
        assert not read_surveys(Source(shared_data / name, "surveys")).cautions


def test_an_ignored_column_is_not_read_even_if_its_name_is_known(read, saved):
    text = "Year,n,N,CV|2001,52,1985,0.25"
    with pytest.raises(InputError, match='estimate to "n" or "N"'):
        read("surveys", text)
    for options in ({"ignore": "n"}, {"columns": {"estimate": "N"}}):
        files = read("surveys", text, **options)
        assert (files.rows["surveys"]["value"].tolist(), files.cautions) == ([1985], [])
    with pytest.raises(InputError, match="also to be read"):
        read("surveys", text, ignore="N", columns={"estimate": "N"})
    source = saved("year,ice,Notes\n2001,3,thin\n", ignore="notes")
    assert read_table(source, [Column("year", "year")], others="number").others == ("ice",)


def test_columns_is_not_advised_for_titles_that_it_cannot_tell_apart(read):
    with pytest.raises(InputError, match=r"Remove or rename one in the file\.$"):
        read("surveys", "year,N,N,cv|2001,52,1985,0.25")


@pytest.mark.parametrize("limits", ["Lower,Upper", "LCL,Upper", "min,max", "low,high"])
def test_an_upper_limit_makes_no_range_with_the_estimate(read, limits):
    files = read("removals", f"Year,Best,{limits}|2001,26,6,117", columns={"low": "Best"})
    assert files.rows["removals"][["low", "high"]].values.tolist() == [[26, 26]]
    assert ids(files) == ["removals.unread"]


@pytest.mark.parametrize("key", ["counts", "removals"])
def test_a_repeated_year_names_the_column_that_explains_it(read, key):
    text = f"Place,year,{'count' if key == 'counts' else 'catch'}|A,2001,5|B,2001,6|A,2002,11"
    with pytest.raises(InputError, match=r"row 3.*'Place' tells the rows apart") as caught:
        read(key, text)
    mends = advised(caught.value.mend)
    assert [len(read(key, text, **mend).rows[key]) for mend in mends] == (
        [2, 3, 3] if key == "counts" else [2, 3]
    )


@pytest.mark.parametrize(
    "mark", ["-", "—", "--", "n.d.", "n/d", "not flown", "no survey", "?", "Not surveyed"]
)
def test_a_dash_or_its_like_is_no_survey(read, mark):
    files = read(
        "indices",
        f"series,year,estimate,cv|a,2001,3,0.2|{mark},2002,{mark},{mark}|a,2003,{mark},|a,2004,4,0.2",
    )
    assert (files.rows["indices"]["year"].tolist(), files.cautions) == ([2001, 2004], [])


def test_a_dash_may_be_a_zero_among_counts_and_removals(read):
    assert ids(read("counts", "year,count|2001,3|2002,–|2003,4")) == ["counts.dashes"]
    assert ids(read("counts", "year,count|2001,3|2002,no survey|2003,4")) == []
    with pytest.raises(InputError, match=r"row 3: .* a value is needed"):
        read("removals", "year,catch|2001,3|2002,–")


@pytest.mark.parametrize(
    "text",
    [
        "year,count|2001,3|2002,4|Mean 2001-2002,3.5",
        "year,count|2001,3|2002,4|Summe,7|Moyenne,3.5",
        "stock,year,count|N,2001,3|N,2002,4|N,All years,7|N,average,3.5",
        '"","year","count"|"4","2001",3|"9","2002",4|"11","TOTAL",7',
        "series,year,count|Total,2001,3|Total,2002,4|Total,,7",
    ],
)
def test_a_closing_summary_is_skipped_but_never_a_row_of_one_year(read, text):
    files = read("counts", text)
    assert files.rows["counts"]["value"].tolist() == [3, 4]
    assert any("Skipped below the data" in note for note in files.notes)


@pytest.mark.parametrize(
    "season", ["1999/00", "1999/2000", "1999-2000", "1999–00", "1999 / 2000", "1999_00", "1999/0"]
)
def test_a_season_is_its_first_year_or_its_last(read, season):
    for options, year in (({}, 1999), ({"split_year": "last"}, 2000)):
        assert read("counts", f"year,count|{season},3", **options).rows["counts"]["year"].tolist() == [year]


def test_a_last_year_with_a_word_for_a_total_is_not_skipped(read):
    with pytest.raises(InputError, match=r"row 3: .* is not a year"):
        read("counts", "year,count|2001,3|2002 (all),4")


def test_fractions_are_not_advised_as_the_estimate(read):
    [caution] = read("surveys", "year,n,Density,cv|2001,52,0.5,0.2").cautions
    assert advised(caution.message) == [{"ignore": ["Density"]}]


def test_two_codes_for_a_missing_value_do_not_hide_each_other(read):
    [caution] = read("counts", "year,count|2001,30|2002,999|2003,35|2004,9999|2005,32").cautions
    assert "count is 999, 9999 in rows 3, 5" in caution.message


@pytest.mark.parametrize("period", ["1999-2001", "1999/01", "2000/1999"])
def test_a_longer_period_is_no_season(read, period):
    with pytest.raises(InputError, match="is not a year"):
        read("counts", f"year,count|{period},3")


@pytest.mark.parametrize(
    ("far", "mend"), [(-99, "leave it empty"), (99.9, "leave it empty"), (41, "slip in typing")]
)
def test_a_value_far_from_the_rest_is_doubted(saved, far, mend):
    values = [3.9, 4.1, far, 3.7, 4.4, 4.0]
    source = saved("year,ice\n" + "".join(f"{2000 + i},{value}\n" for i, value in enumerate(values)))
    [caution] = read_table(
        source, [Column("year", "year")], others=Column("", "number", missing=True)
    ).cautions
    assert f"ice is {far} in row 4" in caution.message
    assert mend in caution.message


def test_a_misspelt_label_is_doubted_but_a_numbered_one_is_not(read):
    text = "series,year,count|Aerial 1,2001,3|Aerial 1,2002,4|{},2003,5|Aerial 1,2004,3"
    assert ids(read("counts", text.format("Aerail 1"))) == ["counts.series"]
    assert ids(read("counts", text.format("Aerail 1"), where={"series": "Aerial 1"})) == ["counts_where"]
    assert ids(read("counts", text.format("Aerial 2"))) == []
    assert ids(read("counts", text.format("Aerial 2"), where={"series": "Aerial 1"})) == []


@pytest.mark.parametrize(
    "option",
    [
        {"sheet": "a"},
        {"cells": "counts"},
        {"m_array": False},
        {"cv": "percent"},
        {"date_order": "day_first"},
        {"repeats": "independent"},
        {"ignore": ["Notes"]},
    ],
)
def test_an_option_with_no_effect_is_pointed_out(read, option):
    [name] = option
    assert ids(read("removals", "year,catch|2001,3", **option)) == [f"unused:data.read.removals.{name}"]


def test_an_option_for_text_has_no_effect_on_a_workbook(saved):
    table = read_table(saved({"A": [["year"], [2001]]}, delimiter="tab"), [Column("year", "year")])
    assert [caution.id for caution in table.cautions] == ["unused:data.read.surveys.delimiter"]


@pytest.mark.parametrize("option", [{"repeats": "independent"}, {"split_year": "last"}])
def test_an_option_that_a_later_row_may_need_is_only_noted(read, option):
    files = read("surveys", SURVEYS, **option)
    assert not files.cautions
    assert any(f"{next(iter(option))} has no effect" in note for note in files.notes)


# Several estimates of one year


def test_pooled_estimates_have_the_likelihood_of_all_of_them(read):
    estimates, cvs = np.array([900, 1300, 1050]), np.array([0.4, 0.15, 0.25])
    rows = "|".join(f"2001,{estimate},{cv}" for estimate, cv in zip(estimates, cvs, strict=True))
    files = read("surveys", f"year,estimate,cv|2004,1000,0.2|{rows}", repeats="independent")
    pooled, other = files.rows["surveys"].itertuples()
    assert (other.year, other.value, other.cv, files.cautions) == (2004, 1000, 0.2, [])

    def log_likelihood(estimate, cv):
        return stats.lognorm.logpdf(estimate, np.sqrt(np.log(1 + cv**2)), scale=[500, 1000, 3000])

    difference = sum(map(log_likelihood, estimates, cvs)) - log_likelihood(pooled.value, pooled.cv)
    assert np.ptp(difference) < 1e-9


def test_estimates_are_pooled_within_their_series_and_a_census_stays_one(read):
    text = "series,year,estimate,cv|a,2001,2,0.3|b,2001,50,0.3|a,2001,4.5,0.3"
    assert read("indices", text, repeats="independent").rows["indices"]["value"].tolist() == pytest.approx(
        [3, 50]
    )
    rows = read("surveys", "year,estimate,cv|2001,100,0|2001,120,0.2", repeats="independent").rows["surveys"]
    assert rows[["value", "cv"]].values.tolist() == [pytest.approx([100, 0.001], rel=1e-4)]


@pytest.mark.parametrize(
    ("second", "words"), [("2001,250,0.1", "differ by far more"), ("2001,100,0.1", "a copy")]
)
def test_repeats_that_cannot_be_independent_estimates_are_doubted(read, second, words):
    [caution] = read("surveys", f"year,estimate,cv|2001,100,0.1|{second}", repeats="independent").cautions
    assert words in caution.message


def test_repeated_counts_all_stand_and_repeated_removals_do_not(read):
    files = read("counts", "year,count|2001,30|2001,36|2002,31", repeats="independent")
    assert files.rows["counts"]["value"].tolist() == [30, 36, 31]
    with pytest.raises(InputError, match="only for estimates and counts"):
        read("removals", "year,catch|2001,30|2001,36", repeats="independent")


# Wide tables

WIDE = "year,A,B|2001,3,|2002,3.1,20|2003,,25"


@settings(max_examples=15, deadline=None)
@given(st.data())
def test_a_wide_table_gives_the_rows_of_its_long_form(read, data):
    cell = st.none() | st.tuples(st.integers(1, 5000), st.sampled_from([0.1, 0.25, 0.4]))
    years = data.draw(st.permutations(range(2001, 2005)))
    cells = {(name, year): data.draw(cell) for name in "AB" for year in years}
    cells["A", 2001] = (7, 0.3)

    def table(part, years, names):
        rows = ([year, *(cells[n, year][part] if cells[n, year] else "NA" for n in names)] for year in years)
        return "|".join(",".join(map(str, row)) for row in [["Year", *names], *rows])

    files = read("indices", table(0, years, "AB"), table(1, sorted(years), "BA"), series_columns=["A", "B"])
    found = {
        (row.series, row.year): (row.value, round(row.cv, 9)) for row in files.rows["indices"].itertuples()
    }
    assert found == {place: pair for place, pair in cells.items() if pair}


@pytest.mark.parametrize(
    ("text", "cvs"),
    [
        ("year,A,A_cv,B,CV B|2001,3,0.2,,|2002,4,0.2,20,0.3", [0.2, 0.2, 0.3]),
        ("year,A,B,cv|2001,3,,0.2|2002,4,20,0.3", [0.2, 0.3, 0.3]),
        ("year,A,B,A se,B se|2001,3,,0.6,|2002,4,20,1,2", [0.2, 0.25, 0.1]),
    ],
)
def test_a_wide_table_may_hold_its_own_errors(read, text, cvs):
    files = read("indices", text, series_columns=["A", "B"])
    assert files.rows["indices"].sort_index()["cv"].tolist() == pytest.approx(cvs)
    assert not files.cautions


@pytest.mark.parametrize(
    ("key", "cvs", "names", "words"),
    [
        ("indices", None, ["A", "B"], "'A' has no CVs.*cv_file"),
        (
            "indices",
            "year,A,B|2001,0.2,|2002,0.2,|2003,,0.1",
            ["A", "B"],
            "file.csv, row 3: 'B' has no CV for 2002",
        ),
        ("indices", "year,A,B|2001,0.2,|2002,0.2,0.1", ["A", "B"], "file.csv, row 4: 'B' has no CV for 2003"),
        ("indices", "year,A|2001,0.2|2002,0.2|2003,0.2", ["A"], "cvs.csv, row 4: 'A' has a CV for 2003"),
        ("indices", "year,A|2001,0.2|2002,-1", ["A"], "cvs.csv, row 3: A '-1' is negative"),
        ("indices", "year,A|2001,0.2", ["A", "B"], "cvs.csv, row 1: there is no column 'B'"),
        ("indices", WIDE, [], "cv_file: is for a wide table"),
        ("removals", WIDE, ["A"], "takes no CVs"),
        ("removals", None, ["A", "A"], "twice"),
        ("removals", None, ["A", "C"], "no column 'C'.*series_columns"),
        ("counts", None, ["A"], "row 3: A '3.1' is not a whole number"),
        ("surveys", None, ["A", "B"], "is one series"),
    ],
)
def test_a_fault_in_a_wide_table_names_its_own_file_and_row(read, key, cvs, names, words):
    with pytest.raises(InputError, match=words):
        read(key, WIDE, cvs, series_columns=names)


def test_a_wide_table_of_removals_may_have_ranges(read):
    rows = read("removals", "year,A,A high|2001,3,9|2002,4,", series_columns="A").rows["removals"]
    assert rows[["low", "high"]].values.tolist() == [[3, 9], [4, 4]]
    with pytest.raises(InputError, match="row 3: 'A' is empty"):
        read("removals", "year,A,A high|2001,3,9|2002,,5", series_columns="A")


def test_a_table_of_two_values_a_year_cannot_be_wide(saved):
    columns = [Column("year", "year"), Column("young", "count"), Column("total", "count")]
    source = Source(saved("year,a\n2001,3\n").path, "calves", ReadOptions(series_columns="a"))
    with pytest.raises(InputError, match="one value a year"):
        read_table(source, columns)


def test_a_wide_table_accounts_for_its_columns_and_its_gaps(read):
    text = "year,Pups,Older,Total|2001,26,6,32|2002,33,7,40|2003,30,{},30|2004,20,3,23"
    assert ids(read("removals", text.format(0), series_columns=["Pups", "Older"])) == []
    assert ids(read("removals", text.format(""), series_columns=["Pups", "Older"])) == ["removals.gaps"]
    assert ids(read("removals", text.format(0), series_columns=["Pups"])) == ["removals.unread"]
    [caution] = read("removals", text.format(0), series_columns=["Pups", "Older", "Total"]).cautions
    [mend] = advised(caution.message)
    assert read("removals", text.format(0), **mend).rows["removals"]["low"].sum() == 125
