"""The grammar, the columns that a formula makes, and what is refused."""

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

import ipm
from ipm.models.capture_recapture.config.formulas import parse

TABLE = "ch,sex,weight,colour\n" + "".join(
    f"{history},{'MF'[i % 2]},{10 + i * 7 % 5 + i / 10},{('red', 'blue', 'tan')[i % 3]}\n"
    for i, history in enumerate(
        ["1101", "1010", "0111", "1100", "1000", "0101", "1111", "0011", "1001", "0110"] * 3
    )
)
DATA = {
    "groups": ["sex"],
    "covariates": {
        "time": {"flood": [0, 1, 0], "rain": [310, 290, 420, 380]},
        "individual": ["weight", "colour"],
    },
}


@pytest.mark.parametrize(
    ("text", "columns"),
    [
        ("~1", "(Intercept)"),
        ("~ sex * flood", "(Intercept) sexM flood sexM:flood"),
        ("~ -1 + sex + time", "sexF sexM time2 time3"),
        ("~ sex + time - 1", "sexF sexM time2 time3"),
        ("~ sex:weight", "(Intercept) sexF:weight sexM:weight"),
        (
            "~ (sex + `colour`) * rain",
            "(Intercept) sexM colourred colourtan rain sexM:rain colourred:rain colourtan:rain",
        ),
        ("~ 0 + sex:tsm", "sexF:tsm0 sexM:tsm0 sexF:tsm1 sexM:tsm1"),
        ("~ time * tsm", "(Intercept) time2 time3 tsm1 time2:tsm1"),
        ("~ group + (1|time)", "(Intercept) groupM"),
    ],
)
def test_the_columns_are_those_of_r(study_of, text, columns):
    names = study_of(TABLE, {"kind": "cjs", "survival": text}, DATA).designs["survival"].names
    assert names == [f"survival:{column}" for column in columns.split()]


@pytest.mark.parametrize(
    "text", ["~ weight", "~ rain * weight", "~ 0 + weight", "~ sex:weight", "~ weight:rain"]
)
def test_the_prior_does_not_depend_on_a_covariates_unit(study_of, text):
    def design(factor):
        rows = [line.split(",") for line in TABLE.splitlines()[1:]]
        table = "ch,sex,weight,colour\n" + "".join(
            f"{a},{b},{float(w) * factor},{c}\n" for a, b, w, c in rows
        )
        return study_of(table, {"kind": "cjs", "survival": text}, DATA).designs["survival"]

    kilograms, grams = design(1), design(1000)
    scale = np.array([1000 if "weight" in name else 1 for name in grams.names])
    np.testing.assert_allclose(grams.to_raw * scale[:, None], kilograms.to_raw, atol=1e-7)


def test_a_standardised_coefficient_is_per_sd_from_the_mean(study_of):
    study = study_of(TABLE, {"kind": "cjs", "survival": "~ weight + flood"}, DATA)
    weight = study.layout.individual["weight"].to_numpy()
    expected = [[1, -weight.mean() / weight.std(), 0], [0, 1 / weight.std(), 0], [0, 0, 1]]
    np.testing.assert_allclose(study.designs["survival"].to_raw, expected, atol=1e-9)


@pytest.mark.parametrize(
    ("model", "words"),
    [
        ({"survival": "~ sx"}, r"model.survival.*Did you mean 'sex'"),
        ({"survival": "yearly"}, "Did you mean 'year'"),
        ({"survival": 1}, "model.fixed"),
        ({"survival": "~ Times"}, "Did you mean '[Tt]ime'"),
        ({"survival": "~ log(weight)"}, r"cannot have '\('"),
        ({"survival": "~ __import__('os').getcwd()"}, "cannot have"),
        ({"survival": "~ {weight}"}, "cannot have"),
        ({"survival": "~ sex +"}, "ends too soon"),
        ({"survival": "~ (1 | sex)"}, r"\(1 \| id\)"),
        ({"survival": "~ state"}, "Only multistate"),
        ({"detection": "~ flood"}, "covariates.time.flood.*needs 4"),
        ({"kind": "popan", "survival": "~ tsm"}, "no time since marking"),
        ({"tsm_breaks": [1, 2]}, "start at 0"),
        ({"last_year": 1}, "model.last_year"),
        ({"fixed": [{"parameter": "detektion", "value": 0}]}, "Did you mean 'detection'"),
        ({"fixed": [{"parameter": "detection", "occasion": 1, "value": 0}]}, "no detection there"),
        ({"fixed": [{"parameter": "detection", "group": "X", "value": 0}]}, "F, M"),
        ({"fixed": [{"parameter": "detection", "state": "1", "value": 0}]}, "has no state"),
        ({"fixed": [{"parameter": "detection", "occasion": 3, "value": 0}]}, "row 3.*impossible.*occasion 3"),
        ({"fixed": [{"parameter": "detection", "group": "F", "value": 1}]}, "row 3.*impossible"),
        ({"kind": "popan", "fixed": [{"parameter": "entry", "value": 0.4}]}, "cannot sum to 1"),
    ],
)
def test_a_fault_is_refused_with_its_mend(write, model, words):
    with pytest.raises(ipm.InputError, match=words):
        ipm.check(write(TABLE, {"kind": "cjs"} | model, DATA))


@pytest.mark.parametrize(
    ("model", "priors", "expected"),
    [
        ({"survival": "~ sex * flood", "detection": "~ weight + (1 | id)"}, {}, []),
        ({"survival": "~ time + flood"}, {}, ["unused:model.survival"]),
        ({"detection": "~ tsm"}, {}, ["unused:model.detection"]),
        ({"tsm_breaks": [0, 2]}, {}, ["unused:model.tsm_breaks"]),
        ({"survival": "~ sex"}, {"survival": {"upper": 0.9}}, ["unused:priors.survival"]),
        ({}, {"detection_id_sd": {"sd": 1}}, ["unused:priors.detection_id_sd"]),
        ({"kind": "popan", "pbr": {"recovery_factor": 0.5}}, {}, ["unused:model.pbr.recovery_factor"]),
    ],
)
def test_what_has_no_effect_is_named(write, model, priors, expected):
    cautions = ipm.check(write(TABLE, {"kind": "cjs"} | model, DATA, priors=priors)).cautions
    assert [caution.id for caution in cautions if caution.kind == "unused"] == expected


@given(st.lists(st.sampled_from([*"+*:()|-01~`'.{", "a", "b", "time", "id", " "]), max_size=12))
def test_any_text_is_parsed_into_names_or_refused(pieces):
    text = "~" + "".join(pieces)
    try:
        formula = parse(text)
    except ValueError as error:
        assert "formula" in str(error)
    else:
        assert all(name in text for name in formula.names)
