"""A survey may be one column of a wide table, with its CVs in a second table."""

from pathlib import Path

import pytest

from ipm.models.life_cycle.data.tables import read_tables
from ipm.models.life_cycle.likelihood.points import SQUARED_CV
from ipm.parts.remarks import Remarks
from ipm.workflows.loading import load_inputs

TINY = Path(__file__).parents[1] / "tiny" / "life_cycle.yaml"


def test_a_survey_is_read_from_a_wide_table(tmp_path):
    (tmp_path / "wide.csv").write_text("year,North,South\n2002,210,50\n2005,230,60\n")
    (tmp_path / "cvs.csv").write_text("year,North,South\n2005,0.3,0.1\n2002,0.2,0.1\n")
    overrides = {
        "model.observe.counts.animals": "survey(N)",
        "data.tables.counts": str(tmp_path / "wide.csv"),
        "data.read.counts": {"series_columns": ["North"], "cv_file": str(tmp_path / "cvs.csv")},
    }
    config, data = load_inputs(TINY, overrides)
    frame = read_tables(config, data.program, Remarks())["counts"].frame
    assert frame["animals"].tolist() == [210, 230]
    assert frame[SQUARED_CV].tolist() == pytest.approx([0.04, 0.09])
