"""States, deaths, groups, covariates, and occasions that are not years."""

import datetime
import re

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from pydantic import ValidationError

from ipm.data import Design, HistoryData, RecaptureData
from ipm.errors import InputError

STATES, DEATHS, ROBUST = Design(states=("A", "B")), Design(deaths=True), Design(robust=True)


def strings(histories):
    letters = np.array(["0", *histories.state_names])[histories.state]
    return ["".join(row) for row in np.where(histories.missed, ".", letters)]


BY_STATE = ["BAAB", "0A0B", "00B0", "A000"]


@pytest.mark.parametrize(
    "content",
    [
        "".join(f"{ch} 1;\n" for ch in BY_STATE),
        "\n".join(BY_STATE),
        "\n".join(["ch", *BY_STATE]),
        "".join(f"W{i} {ch}\n" for i, ch in enumerate(BY_STATE)),
        "".join(f"{ch},{sex}\n" for ch, sex in zip(BY_STATE, "FMFM", strict=True)),
        "\n".join(map(",".join, BY_STATE)),
        "".join(f"W{i},{','.join(ch)}\n" for i, ch in enumerate(BY_STATE)),
        "\n".join(["V1,V2,V3,V4", *map(",".join, BY_STATE)]),
        "\n".join(["2011,2012,2013,2014", *map(",".join, BY_STATE)]),
        "\n".join(["H:1 H:2 H:3 H:4 S:", *(" ".join(f"{ch}1") for ch in BY_STATE)]),
    ],
)
def test_states_in_every_layout(read, content):
    assert strings(read(content, STATES)) == strings(read(content, Design(states=()))) == BY_STATE
    with pytest.raises(InputError, match="multistate"):
        read(content)
    with pytest.raises(InputError, match=r"stray value 'B'.*model\.states"):
        read(content, Design(states=("A", "C")))


def test_a_first_animal_whose_states_count_up_is_no_header(read):
    assert strings(read("1,2,3\n0,1,2\n1,3,0\n", Design(states=()))) == ["123", "012", "130"]


def test_states_in_a_list_of_sightings(read):
    text = "id,date,area\nx,2011-08-01,South\nx,2011-07-01,North\nx,2012-07-01,South\ny,2012-07-01,NORTH\n"
    histories = read(text, Design(states=("South", "North")))
    assert histories.state.tolist() == [[2, 1], [0, 2]]
    assert [(c.id, "row 2" in c.message) for c in histories.cautions] == [
        ("data:states_within_occasion", True)
    ]


@pytest.mark.parametrize(
    "content",
    [
        "101001 1;\n001100 1;\n10..10 -1;\n",
        "ch,freq\n101001,1\n001100,1\n10..10,-1\n",
        "L1,D1,L2,D2,L3,D3,freq\n1,0,1,0,0,1,1\n0,0,1,1,0,0,1\n1,0,NA,NA,1,0,-1\n",
        "2011L,2011D,2012L,2012D,2013L,2013D,freq\n1,0,1,0,0,1,1\n0,0,1,1,0,0,1\n1,0,NA,NA,1,0,-1\n",
    ],
)
def test_live_and_dead(read, content):
    histories = read(content, DEATHS, intervals=[1, 1, 0.5])
    assert strings(histories) == ["110", "010", "1.1"]
    assert histories.dead.astype(int).tolist() == [[0, 0, 1], [0, 1, 0], [0, 0, 0]]
    assert (histories.lost.tolist(), histories.intervals.tolist()) == ([False, False, True], [1, 1, 0.5])


@pytest.mark.parametrize(
    ("record", "fault"),
    [
        ("110100 1", "dead twice"),
        ("011000 1", "before"),
        ("110010 1", "after its death"),
        ("100100 -1", "lost"),
    ],
)
def test_impossible_deaths_name_their_row(read, record, fault):
    with pytest.raises(InputError, match=f"row 2: .*{fault}"):
        read(f"101000 1;\n{record};\n", DEATHS)


@pytest.mark.parametrize(
    ("content", "keys"),
    [
        ("110 1 0 9.5;\n011 0 2 12;\n", {"groups": {"sex": ["M", "F"]}}),
        ("110 1 0 9.5\n011 0 2 12\n", {"groups": {"sex": ["M", "F"]}}),
        ("110 M 9.5\n011 F 12\n011 F 12\n", {"groups": ["sex"]}),
        ("Weight;ch;SEX;freq\n9,5;110;M;1\n12;011;F;2\n", {"groups": ["sex"]}),
        (
            "id,sex,weight,2011,2012,2013\na,M,9.5,1,1,0\nb,F,12,0,1,1\nc,F,12,0,1,1\n",
            {"groups": {"sex": ["F", "M"]}},
        ),
        ("H: S:m S:f $COV:weight\n110 1 0 9.5\n011 0 2 12\n", {"groups": {"sex": ["M", "F"]}}),
        (
            "id,year,sex,weight\na,2011,,9.5\na,2012,M,\nb,2012,F,12\nb,2013,F,12\nc,2012,F,12\nc,2013,NA,\n",
            {"groups": "sex"},
        ),
    ],
)
def test_groups_and_individual_covariates(read, content, keys):
    histories = read(content, covariates={"individual": ["weight"]}, **keys)
    assert strings(histories) == ["110", "011", "011"]
    assert histories.factors.to_dict("list") == {"sex": ["M", "F", "F"]}
    assert histories.individual.to_dict("list") == {"weight": [9.5, 12, 12]}
    assert histories.covariates.empty


def test_several_factors_are_joined(read):
    histories = read("11 1 0 2;\n10 0 1 1;\n", groups={"sex": ["M", "F", "F"], "area": [1, 1, 2]})
    assert histories.groups == ("M.1", "F.2", "F.2", "F.1", "F.2")


def test_a_named_covariate_of_zeros_and_ones_is_no_occasion(read):
    histories = read("scar,a,b\n1,1,0\n0,1,1\n", covariates={"individual": ["scar"]})
    assert (strings(histories), histories.individual["scar"].tolist()) == (["10", "11"], [1, 0])


def test_the_commands_of_a_mark_file(read):
    text = (
        "proc title A; proc chmatrix occasions=3 groups=2 etype=Live\n icovar=1;\n"
        "glabel(1)=Males;\nglabel(2)=Females;\ntime interval 0.5\n 2;\nicovariates mass;\n"
        "110 1 3 7;\n011 2 1 8;\nproc estimate link=Sin;\n1 0 0;\nproc stop;\n"
    )
    histories = read(text, covariates={"individual": ["mass"]}, first_year=2011)
    assert histories.groups == ("Males", *["Females"] * 3, "Males", "Males", "Females")
    assert histories.times.tolist() == [2011, 2011.5, 2013.5]
    assert histories.individual["mass"].tolist() == [7] * 4 + [8] * 3


TWO_GROUPS, THREE = "110 1 0;\n011 0 1;\n111 4 2;\n", "ch,sex,weight\n110,M,3\n011,F,4\n"


@pytest.mark.parametrize(
    ("content", "design", "keys", "message"),
    [
        (TWO_GROUPS, None, {"groups": {"sex": ["M"]}}, "data.groups.sex: has 1 value.*2 frequency"),
        (TWO_GROUPS, None, {"groups": {"sex": ["M", "F", "U"]}}, "data.groups.sex: has 3 values"),
        (TWO_GROUPS, None, {"groups": {"sex": ["M", "F"], "age": ["a"]}}, "data.groups.age"),
        (TWO_GROUPS, None, {"groups": ["sex"]}, r"data.groups: .*\{sex: "),
        ("110 1 2 3;\n011 2 1 1;\n", None, {"groups": {"sex": ["M", "F"]}}, "account for 2 of 3"),
        ("110 1;\n011 2;\n", None, {"groups": {"sex": ["M", "F"]}}, "data.groups.sex: has 2 values"),
        (
            TWO_GROUPS,
            None,
            {"covariates": {"individual": ["weight"]}},
            "individual: has 1 name.*0 covariates",
        ),
        ("110 1 2.5 3.5;\n", None, {"covariates": {"individual": ["weight"]}}, "1 name.*2 covariates"),
        (
            "110 1 2.5;\n011 1 .;\n",
            None,
            {"covariates": {"individual": ["weight"]}},
            "row 2: weight is empty",
        ),
        (THREE, None, {"covariates": {"individual": ["wieght"]}}, "Did you mean 'weight'"),
        (THREE + "101,F,4kg\n", None, {"covariates": {"individual": ["weight"]}}, "row 4: .*not a number"),
        (THREE + "101,,4\n", None, {"groups": ["sex"]}, "row 4: sex is empty"),
        (THREE + "101,f,4\n", None, {"groups": ["sex"]}, "row 4: .*both 'F' and 'f'"),
        ("id,year,sex\na,2011,F\na,2012,M\n", None, {"groups": ["sex"]}, "row 3: sex is 'M'.*row 2"),
        (THREE, None, {"intervals": [1]}, "data.intervals: has 1 value.*3 occasions.*Give 2"),
        (THREE, None, {"intervals": [1, 1, 1]}, "data.intervals: has 3 values"),
        ("1010 1;\n", DEATHS, {"intervals": [1]}, "Give 2: .*deaths after the last"),
        (THREE, DEATHS, {}, "row 2: .*odd number"),
        (THREE, None, {"covariates": {"time": {"flood": [1]}}}, "time.flood: has 1 value"),
        (THREE, None, {"covariates": {"time": {"flood": [1, 0, 0, 1]}}}, "time.flood: has 4 values"),
        (THREE, None, {"secondary": [2, 1]}, "robust_design"),
        (THREE, None, {"occasion": "month"}, "data.occasion is set, but the file has no dates"),
        (THREE, ROBUST, {}, "data.secondary: is missing"),
        (THREE, ROBUST, {"secondary": [2, 2]}, "adds up to 4 occasions.*has 3"),
        (THREE, ROBUST, {"secondary": [1, 1, 1]}, "more than one secondary"),
        (THREE, ROBUST, {"secondary": [2, 1], "intervals": [1, 1]}, "2 primary occasions"),
        ("2011_1,2011_2,2012_1\n1,0,1\n", ROBUST, {"secondary": [1, 2]}, "primaries have 2, 1"),
        ("/* spaced */\n1 0 1 1;\n", None, {}, "row 2: .*without spaces"),
        ("L1,D1,L2,D2\n1,0,0,1\n", None, {}, "live_dead"),
        ("proc chmatrix occasions=2 etype=Both;\n1001 1;\n", None, {}, "row 1: .*live_dead"),
        ("proc chmatrix occasions=5;\n1001 1;\n", None, {}, "row 1: occasions=5"),
        ("proc title A;\ntime interval 0 1 0;\n1001 1;\n", None, {}, "robust_design"),
        ("1001 1;\nproc title B;\n0101 1;\n", None, {}, "row 2: more histories follow"),
    ],
)
def test_keys_that_do_not_fit_the_file(read, content, design, keys, message):
    with pytest.raises(InputError, match=message):
        read(content, design, **keys)


@pytest.mark.parametrize(
    "keys",
    [
        {"intervals": [0, 1]},
        {"intervals": -1},
        {"secondary": [2, 0]},
        {"seasons": ["June"]},
        {"covariates": {"time": {"flood": [1, "NA"]}}},
        {"groups": ["sex"], "covariates": {"individual": ["sex"]}},
    ],
)
def test_keys_that_fit_no_file(keys):
    with pytest.raises(ValidationError):
        RecaptureData(**keys)


def test_intervals_and_time_covariates(read):
    time = {"flood": [0, 1], "boat": ["old", "new", "new"]}
    histories = read("101 1;\n", intervals=0.25, first_year=2011, covariates={"time": time})
    assert (histories.times.tolist(), histories.labelled, histories.yearly) == (
        [2011, 2011.25, 2011.5],
        True,
        False,
    )
    assert {name: values.tolist() for name, values in histories.time_covariates.items()} == time
    assert histories.surveyed.all()
    assert not read("101 1;\n", intervals=[30, 60]).labelled


def test_intervals_may_skip_a_year_that_the_file_skips(read):
    text = "2011,2012,2014\n1,0,1\n1,1,1\n"
    assert strings(read(text)) == strings(read(text, intervals=[1, 1, 1])) == ["10.1", "11.1"]
    assert strings(histories := read(text, intervals=[1, 2])) == ["101", "111"]
    assert not histories.cautions
    assert [caution.id for caution in read(text, intervals=[12, 24]).cautions] == ["data:intervals"]


def test_histories_as_they_stood_in_an_earlier_year(read):
    keys = {"first_year": 2011, "groups": {"sex": ["M", "F"]}, "covariates": {"time": {"flood": [1, 2]}}}
    early = read("101 -1 0;\n001 1 0;\n110 0 -1;\n", **keys).until(2012)
    assert (strings(early), early.lost.tolist(), early.groups) == (["10", "11"], [False, True], ("M", "F"))
    assert (early.ids, early.years.tolist(), early.intervals.tolist()) == (("1", "3"), [2011, 2012], [1])
    assert early.time_covariates["flood"].tolist() == [1]


NESTED = "a,1,0,0,1,1\nb,0,1,1,0,0\n"


@pytest.mark.parametrize(
    "header",
    [
        "2011_1,2011_2,2012_1,2012_2,2014_1",
        "X2011.1,X2011.2,X2012.1,X2012.2,X2014.1",
        "X2011,X2011.1,X2012,X2012.1,X2014",
        "2011,2011,2012,2012,2014",
        "2011-06,2011-07,2012-06,2012-07,2014-06",
        "201106,201107,201206,201207,201406",
        "2011a,2011b,2012a,2012b,2014",
        "2011 survey 1,2011 survey 2,2012 survey 1,2012 survey 2,2014 survey 1",
        "Y2011S1,Y2011S2,Y2012S1,Y2012S2,Y2014S1",
        "S1_2011,S2_2011,S1_2012,S2_2012,S1_2014",
        "Jun 2011,Jul 2011,Jun 2012,Jul 2012,Jun 2014",
        "2011/12_1,2011/12_2,2012/13_1,2012/13_2,2014/15_1",
        "p1s1,p1s2,p2s1,p2s2,p4s1",
        "1.1,1.2,2.1,2.2,4.1",
    ],
)
def test_surveys_within_years(read, saved, header):
    histories = read(f"id,{header}\n{NESTED}", ROBUST)
    assert (strings(histories), histories.primary.tolist()) == (["10011", "01100"], [0, 0, 1, 1, 2])
    assert (histories.intervals.tolist(), histories.labelled) == ([1, 2], "2011" in header)
    assert strings(read(f"id,{header}\n{NESTED}", occasion="year")) == ["11.1", "11.0"]
    for data in (HistoryData, RecaptureData):
        with pytest.raises(InputError, match="robust_design"):
            data(histories=saved(f"id,{header}\n{NESTED}").path).read_histories()


DAYS = ["2011-06-01", "2011-06-03", "2012-06-01", "2012-06-05", "2014-06-02"]
DATED = "id,date\n" + "".join(
    f"{animal},{DAYS[i]}\n" for animal, i in zip("aaabb", (0, 3, 4, 2, 1), strict=True)
)


@pytest.mark.parametrize(
    ("content", "keys"),
    [
        (DATED, {}),
        (DATED, {"secondary": [2, 2, 1]}),
        (f"id,{','.join(DAYS)}\n{NESTED}", {}),
        ("id,year,survey\na,2011,1\na,2012,2\na,2014,1\nb,2011,2\nb,2012,1\n", {}),
        ("id,primary,secondary\na,1,1\na,2,2\na,4,1\nb,1,2\nb,2,1\n", {}),
        ("10011 1;\n01100 1;\n", {"secondary": [2, 2, 1], "intervals": [1, 2]}),
        ("proc title A;\ntime interval 0 1 0 2;\n10011 1;\n01100 1;\n", {}),
    ],
)
def test_other_ways_to_a_robust_design(read, content, keys):
    histories = read(content, ROBUST, **keys)
    assert (strings(histories), histories.primary.tolist()) == (["10011", "01100"], [0, 0, 1, 1, 2])
    assert histories.intervals.tolist() == [1, 2]


WINTER = "id,date\na,2011-11-20\na,2011-12-10\nb,2011-12-20\nb,2012-02-13\na,2012-03-01\n"


@pytest.mark.parametrize(
    ("keys", "expected", "days"),
    [
        ({"occasion": "date"}, ["11001", "00110"], [20, 10, 55, 17]),
        ({"occasion": "month"}, ["1101", "0110"], [25, 60, 17]),
        ({"occasion": "season"}, ["111", "010"], [45, 57]),
        ({"occasion": "season", "seasons": ["12-15", "06-01"]}, ["11", "01"], [(20 + 75 + 92) / 3]),
    ],
)
def test_intervals_follow_from_the_dates(read, keys, expected, days):
    histories = read(WINTER, **keys)
    assert (strings(histories), histories.labelled, histories.years[0]) == (expected, True, 2011)
    np.testing.assert_allclose(histories.intervals * 365.25, days)


@settings(max_examples=40)
@given(
    st.lists(
        st.tuples(st.sampled_from("abc"), st.dates(datetime.date(2010, 1, 1), datetime.date(2012, 1, 1))),
        min_size=1,
    )
)
def test_each_sighting_falls_in_its_month(saved, sightings):
    source = saved("id,date\n" + "".join(f"{animal},{day}\n" for animal, day in sightings))
    histories = RecaptureData(histories=source.path, occasion="month").read_histories()
    months = sorted({(day.year, day.month) for _, day in sightings})
    found = {(histories.ids[i], months[j]) for i, j in np.argwhere(histories.seen)}
    assert found == {(animal, (day.year, day.month)) for animal, day in sightings}
    assert (histories.intervals > 0).all()


REAL = {
    "capsid": (Design(), {}),
    "chase": (Design(), {"groups": {"age": ["adult", "jack"]}}),
    "dipper": (Design(), {"groups": {"sex": ["M", "F"]}}),
    "goose": (DEATHS, {}),
    "heterogeneity": (Design(), {}),
    "peregrine": (Design(states=("1", "2")), {}),
    "robust": (ROBUST, {"secondary": [3] * 6}),
    "turtle": (Design(), {"groups": {"sex": ["F", "M"]}, "intervals": [0.01] * 32}),
}


@pytest.mark.parametrize("name", REAL)
def test_real_mark_files_are_read_whole_and_quietly(shared_data, name):
    (design, keys), path = REAL[name], shared_data / "mark" / f"{name}.inp"
    records = map(str.split, re.sub(r"/\*.*?\*/", "", path.read_text(), flags=re.DOTALL).split(";"))
    expected = [(r[0], int(n) < 0) for r in records for n in r[1:] for _ in range(abs(int(n)))]
    histories = RecaptureData(histories=path, **keys).read_histories(design)
    found = strings(histories)
    if design.deaths:
        found = [
            "".join(f"{a}{int(d)}" for a, d in zip(*row, strict=True))
            for row in zip(found, histories.dead, strict=True)
        ]
    assert list(zip(found, histories.lost, strict=True)) == expected
    assert not histories.cautions


@pytest.mark.parametrize(("name", "fault"), [("goose", "dead_recoveries"), ("turtle", "occasions_not_years")])
def test_real_mark_files_read_as_plain_years_are_cautioned(shared_data, name, fault):
    histories = RecaptureData(histories=shared_data / "mark" / f"{name}.inp").read_histories()
    assert [caution.id for caution in histories.cautions] == [f"data:{fault}"]
