"""The likelihood of marked animals equals that of cjs, multistate and live_dead on the same file, in any layout."""

import numpy as np
import pytest
import yaml

from ipm.config.reading import Source
from ipm.errors import InputError
from ipm.parts.histories.multievent import Dating, log_likelihood, read_marks
from ipm.workflows.loading import load_inputs
from tests.parts.multievent.designs import CJS, LIVE_DEAD, TWO_SITES

PLAIN = "10110 7;\n1.010 2;\n00101 4;\n10100 -2;\n00011 5;\n10000 9;\n00100 -1;\n10..1 1;\n"
SITES = "A0BB0 7;\nAA.0B 2;\n0B0A0 4;\nBA000 -2;\n000AA 5;\nB0000 9;\n0AB0A 3;\n"
PAIRED = "10100011 3;\n1001.000 2;\n0010.010 4;\n11000000 5;\n10100000 -2;\n00001001 3;\n10.00100 1;\n10000000 6;\n"
LISTED = "id,date\na,2001-06-01\na,2002-07-01\nb,2001-06-05\nb,2005-01-09\nc,2002-08-01\nc,2004-03-03\n"


def file_of(folder, text):
    path = folder / ("h.inp" if ";" in text else "h.csv")
    path.write_text(text)
    return path


def by_kind(path, model, values, **data):
    config = {"name": "h", "model": model, "data": {"histories": path.name, **data}}
    path.with_suffix(".yaml").write_text(yaml.safe_dump(config))
    _, study = load_inputs(path.with_suffix(".yaml"), ())
    values = {name: np.array([value]) for name, value in values.items()}
    return study.by_history(values)[0, study.merged.history_of].sum()


def by_marks(path, design, chances, years=(2001, 2005), **dating):
    marks = read_marks(design, {"a": Source(path, "a")}, *years, Dating(**dating))
    return log_likelihood(marks.layout, marks.arrays, [np.atleast_1d(values) for values in chances])


@pytest.mark.parametrize(("text", "dating"), [(PLAIN, {}), (LISTED, {}), (LISTED, {"year_start": "05-01"})])
def test_it_equals_cjs(tmp_path, text, dating):
    path = file_of(tmp_path, text)
    expected = by_kind(path, {"kind": "cjs"}, {"survival": 0.8, "detection": 0.4}, **dating)
    assert by_marks(
        path, CJS, [0.8, 0.4], (2001, 2005 if text is PLAIN else 2006), **dating
    ) == pytest.approx(expected)


def test_survival_takes_the_year_at_the_start_and_detection_that_at_the_end(tmp_path):
    path = file_of(tmp_path, SITES.replace("A", "1").replace("B", "1"))
    survival, detection = np.random.default_rng(1).uniform(0.3, 0.9, (2, 5))
    model = {"kind": "cjs", "survival": "year", "detection": "year"}
    expected = by_kind(path, model, {"survival": survival[:-1], "detection": detection[1:]})
    assert by_marks(path, CJS, [survival, detection]) == pytest.approx(expected)


def test_it_equals_multistate(tmp_path):
    path = file_of(tmp_path, SITES)
    model = {"kind": "multistate"}
    model["fixed"] = [
        {"parameter": "transition", "state": "A", "value": 0.3},
        {"parameter": "transition", "state": "B", "value": 0.1},
        {"parameter": "detection", "state": "B", "value": 0.7},
    ]
    expected = by_kind(path, model, {"survival": 0.8, "detection": 0.4})
    assert by_marks(path, TWO_SITES, [0.56, 0.24, 0.08, 0.72, 0.4, 0.7]) == pytest.approx(expected)


def test_it_equals_live_dead(tmp_path):
    path = file_of(tmp_path, PAIRED)
    model = {"kind": "live_dead", "fixed": {"parameter": "fidelity", "value": 1}}
    expected = by_kind(path, model, {"survival": 0.8, "detection": 0.4, "recovery": 0.3})
    assert by_marks(path, LIVE_DEAD, [0.8, 0.4, 0.3]) == pytest.approx(expected)


def test_a_file_without_years_is_placed_by_first_year_and_never_by_a_guess(tmp_path):
    path = file_of(tmp_path, SITES.replace("A", "1").replace("B", "1"))
    survival = np.linspace(0.5, 0.9, 9)
    with pytest.raises(InputError, match=r"has 5 occasions where the model has 9\. Set data\.first_year"):
        by_marks(path, CJS, [survival, 0.4], (1999, 2007))
    placed = by_marks(path, CJS, [survival, 0.4], (1999, 2007), first_year=2001)
    assert placed == pytest.approx(by_marks(path, CJS, [survival[2:7], 0.4]))
