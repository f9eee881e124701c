"""The maximum of each likelihood, against program MARK's."""

import pytest

from ipm.errors import InputError
from tests.models.capture_recapture.mark_studies import STUDIES, maximum, without_occasion_5


@pytest.mark.parametrize("name", STUDIES)
def test_the_maximum_is_that_of_program_mark(shared_data, study_of, name):
    published = STUDIES[name]
    study = study_of(shared_data / "mark" / f"{published.file}.inp", published.model, published.data)
    deviance, estimates = maximum(study)
    assert deviance == pytest.approx(published.deviance, abs=0.01)
    for label, (value, error) in published.estimates.items():
        assert estimates[label] == pytest.approx(value, abs=0.02 * (error or 0.025 * value)), label


def test_a_gap_as_a_longer_interval(shared_data, study_of):
    text = without_occasion_5(shared_data / "mark" / "dipper.inp")
    study = study_of(text, {"kind": "cjs", "survival": "year"}, {"intervals": [1, 1, 1, 2, 1]})
    assert maximum(study)[0] == pytest.approx(508.4062, abs=0.01)


def test_huggins_form(shared_data, study_of):
    study = study_of(shared_data / "mark" / "robust.inp", STUDIES["robust"].model, STUDIES["robust"].data)
    assert maximum(study, full=False)[0] == pytest.approx(3826.7612, abs=0.01)


def test_the_falcon_that_mark_lets_through_is_refused(shared_data, study_of):
    text = (shared_data / "mark" / "peregrine.inp").read_text() + "00000000120102000000000 1;\n"
    with pytest.raises(InputError, match=r"row 232.*occasion 10 in state 2 to .* occasion 12 in state 1"):
        study_of(text, STUDIES["peregrine"].model)
