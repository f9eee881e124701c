import csv

import numpy as np
import pandas as pd

from ipm.data import write_csv


def test_formulas_stay_text_and_numbers_stay_numbers(tmp_path):
    frame = pd.DataFrame(
        {
            "=name": ["=1+1", "-2+3", "@SUM(A1)", "\t=1", "plain"],
            "value": [-1.5, np.nan, 1e-9, 2, 3],
            "mixed": [-1, "+x", None, "-0.5", 2.5],
            "kind": pd.Categorical(["=a", "b", "b", "b", "b"]),
        }
    )
    before = frame.copy()
    write_csv(frame, tmp_path / "a.csv")
    with (tmp_path / "a.csv").open(newline="") as stream:
        assert list(csv.reader(stream)) == [
            ["'=name", "value", "mixed", "kind"],
            ["'=1+1", "-1.5", "-1", "'=a"],
            ["'-2+3", "NA", "'+x", "b"],
            ["'@SUM(A1)", "1e-09", "NA", "b"],
            ["'\t=1", "2.0", "-0.5", "b"],
            ["plain", "3.0", "2.5", "b"],
        ]
    pd.testing.assert_frame_equal(frame, before)
