"""Tables of estimates: confidence limits in any spelling, and slips."""

import numpy as np
import pytest
from scipy import stats

from ipm.config.reading import ReadOptions, Source
from ipm.errors import InputError
from ipm.parts.stock.surveys import read_surveys

YEARS, ESTIMATES = range(2000, 2016, 2), (420, 390, 370, 380, 350, 330, 345, 340)


@pytest.fixture
def read(tmp_path):
    def read(header, rows, **options):
        path = tmp_path / "surveys.csv"
        path.write_text("\n".join([header, *(",".join(map(str, row)) for row in rows)]), encoding="utf-8")
        return read_surveys(Source(path, "surveys", ReadOptions(**options)))

    return read


def with_limits(shape, level=0.95, cv=0.2):
    for year, estimate in zip(YEARS, ESTIMATES, strict=True):
        lognormal = stats.lognorm(np.sqrt(np.log(1 + cv**2)), scale=estimate)
        family = lognormal if shape == "lognormal" else stats.norm(estimate, cv * estimate)
        yield year, estimate, *np.round(family.interval(level))


def cvs(surveys):
    return (surveys.frame["se"] / surveys.frame["estimate"]).to_numpy()


@pytest.mark.parametrize("shape", ["lognormal", "normal"])
@pytest.mark.parametrize(
    ("headers", "level"),
    [
        *(
            (h, 0.95)
            for h in ("lcl,ucl", "Lower,Upper", "conf.low,conf.high", "LCI,UCI", "lwr,upr", "L95,U95")
        ),
        *((h, 0.95) for h in ("Lower 95% CI,Upper 95% CI", "2.5%,97.5%", "X2.5.,X97.5.", "q025,q975")),
        *(
            (h, 0.95)
            for h in ("CI_lo,CI_hi", "N_lower,N_upper", "lower confidence limit,upper confidence limit")
        ),
        *((h, 0.9) for h in ("lcl90,ucl90", "90% LCL,90% UCL", "5%,95%", "q05,q95", "lower_0.9,upper_0.9")),
        ("Lower 80% bound,Upper 80% bound", 0.8),
    ],
)
def test_limits_give_the_cv_and_say_how(read, headers, level, shape):
    surveys = read(f"year,estimate,{headers}", with_limits(shape, level))
    assert cvs(surveys) == pytest.approx(0.2, abs=0.002)
    assert f"{level:.0%} confidence limits" in surveys.notes[-1] and f"as {shape} limits" in surveys.notes[-1]
    assert not surveys.cautions


@pytest.mark.parametrize("cell", ["{}-{}", "{} – {}", '"({}, {})"', "{} to {}"])
def test_both_limits_in_one_column(read, cell):
    rows = [(y, n, cell.format(low, high)) for y, n, low, high in with_limits("lognormal", 0.9)]
    assert cvs(read("year,estimate,90% CI", rows)) == pytest.approx(0.2, abs=0.002)


def test_limits_under_any_name_and_only_where_there_is_no_cv(read):
    rows = [(*row, 0.3 if row[0] == 2000 else "") for row in with_limits("normal")]
    surveys = read("year,estimate,bas,haut,cv", rows, columns={"lower": "bas", "upper": "haut"})
    assert cvs(surveys) == pytest.approx([0.3, *[0.2] * 7], abs=0.002)


def test_a_normal_limit_cut_at_zero(read):
    assert cvs(read("year,estimate,lcl,ucl", [(2000, 100, 0, 237.2)])) == pytest.approx(0.7, abs=0.001)


@pytest.mark.parametrize(
    ("header", "row", "words"),
    [
        ("lcl,ucl", (500, 300), "row 2.*not between its limits"),
        ("lcl,ucl", (300, ""), "row 2.*only one"),
        ("lcl90,ucl95", (300, 500), "level"),
        ("Nmin,Nmax", (300, 500), "no cv or se"),
    ],
)
def test_bad_limits_are_refused(read, header, row, words):
    with pytest.raises(InputError, match=words):
        read(f"year,estimate,{header}", [(2000, 400, *row)])


def test_lopsided_limits_are_cautioned(read):
    assert [c.id for c in read("year,estimate,lcl,ucl", [(2000, 480, 300, 500)]).cautions] == [
        "data:surveys.limits"
    ]


@pytest.mark.parametrize(
    ("row", "column", "value"),
    [
        *((row, "estimate", value) for row in (0, 3, 7) for value in (38, 3800)),
        (2, "cv", 1.5),
        (2, "cv", 0.0015),
        (0, "year", 1900),
        (7, "year", 2104),
        (2, "year", 2013),
    ],
)
def test_a_slip_is_named_by_its_row(read, row, column, value):
    rows = [{"year": y, "estimate": n, "cv": 0.15} for y, n in zip(YEARS, ESTIMATES, strict=True)]
    rows[row][column] = value
    (caution,) = read("year,estimate,cv", [r.values() for r in rows]).cautions
    assert caution.id == f"data:surveys.{column}"
    assert f"row {row + 2}:" in caution.message and caution.message.count("row ") == 1


def test_a_tiny_se_is_refused_as_a_misplaced_cv_but_a_tiny_cv_is_only_cautioned(read):
    with pytest.raises(InputError, match=r"row 2.*the se is under 0\.1%"):
        read("year,estimate,se", [(2000, 400, 0.2)])
    surveys = read("year,estimate,cv", [(2000, 400, 0.0001)])
    assert cvs(surveys) == pytest.approx(0.0001)
    assert [caution.id for caution in surveys.cautions] == ["data:surveys.cv"]


@pytest.mark.long
def test_sound_series_are_quiet(read):
    rng, cautioned = np.random.default_rng(1), 0
    for _ in range(150):
        years = np.sort(rng.choice(np.arange(1980, 2024), rng.integers(3, 20), replace=False))
        cv = rng.uniform(0.05, 0.5) * rng.lognormal(0, 0.25, len(years))
        path = 10 ** rng.uniform(2, 6) * np.exp(rng.uniform(-0.1, 0.12) * (years - 2000))
        estimates = path * rng.lognormal(0, np.sqrt(np.log1p(cv**2)))
        rows = zip(years, estimates, np.minimum(cv, 1), strict=True)
        cautioned += bool(read("year,estimate,cv", rows).cautions)
    assert cautioned <= 2
