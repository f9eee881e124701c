"""The built-in `Time`, and labels that look like numbers."""

import numpy as np
import pandas as pd
import pytest

from ipm.report.glossary import Glossary
from ipm.report.grids import edited
from ipm.runs.formats import read_table, write_tables

HISTORIES = ["1101", "1010", "0111", "1100", "1000", "0101", "1111", "0011", "1001", "0110"] * 3
TABLE = "ch\n" + "\n".join(HISTORIES)


def values_of_time(study, rate):
    return study.designs[rate].variables["Time"].values.ravel().tolist()


def test_time_is_elapsed_time_from_each_rates_first_parameter(study_of):
    model = {"kind": "cjs", "survival": "~ Time", "detection": "~ Time"}
    study = study_of(TABLE, model, {"intervals": [1, 3, 0.5]})
    assert study.designs["survival"].names == ["survival:(Intercept)", "survival:Time"]
    assert values_of_time(study, "survival")[:3] == [0, 1, 4]
    assert values_of_time(study, "detection")[1:] == [0, 3, 3.5]

    study = study_of(TABLE, model | {"kind": "popan", "entry": "~ Time"}, {"intervals": [1, 3, 0.5]})
    assert values_of_time(study, "detection") == [0, 1, 4, 4.5]
    assert values_of_time(study, "entry")[1:] == [0, 3, 3.5]


def test_time_is_in_the_unit_of_survival(study_of):
    data = {"intervals": [7, 7, 14], "time_unit": "day", "first_year": 2011}
    study = study_of(TABLE, {"kind": "cjs", "survival": "~ Time"}, data)
    assert values_of_time(study, "survival")[:3] == pytest.approx([0, 7, 14], abs=1e-5)


def test_time_gives_the_likelihood_of_the_same_trend_as_a_covariate(study_of):
    data = {"intervals": [1, 3, 0.5], "covariates": {"time": {"elapsed": [0, 1, 4]}}}
    values = {"survival_coefficients": np.array([[0.4, -0.7]]), "detection": np.array([0.6])}
    built_in = study_of(TABLE, {"kind": "cjs", "survival": "~ Time"}, data)
    by_hand = study_of(TABLE, {"kind": "cjs", "survival": "~ elapsed"}, data)
    np.testing.assert_allclose(built_in.by_history(values), by_hand.by_history(values))


def test_a_covariate_called_time_wins_over_the_built_in(study_of):
    data = {"intervals": [1, 3, 0.5], "covariates": {"time": {"Time": [5, 6, 7]}}}
    study = study_of(TABLE, {"kind": "cjs", "survival": "~ Time"}, data)
    assert values_of_time(study, "survival")[:3] == [5, 6, 7]


def test_groups_whose_joined_names_would_be_alike_stay_apart(study_of):
    sites = ["1,1.1", "1.1,1"]
    table = "ch,bay,pod\n" + "".join(f"{ch},{sites[i % 2]}\n" for i, ch in enumerate(HISTORIES))
    study = study_of(table, {"kind": "cjs", "survival": "~ group"}, {"groups": ["bay", "pod"]})
    assert study.layout.group_names == ["1 | 1.1", "1.1 | 1"]
    assert len(study.designs["survival"].names) == 2


def test_labels_that_look_like_numbers_stay_text_in_a_run(tmp_path):
    labels = ["02", "1.1", "1.10"]
    written = pd.DataFrame({"group": labels, "state": ["01", "1", None], "mean": [0.5, 0.25, 0.125]})
    write_tables({"estimates": written}, tmp_path)
    table = read_table(tmp_path / "tables" / "estimates.csv")
    assert table["group"].tolist() == labels
    assert table["mean"].tolist() == [0.5, 0.25, 0.125]
    shown = edited(table, Glossary())
    assert shown["Group"].tolist() == labels
    assert shown["State"].tolist() == ["01", "1", ""]
