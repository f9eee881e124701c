"""A made-up posterior of five draws, and what a manager must read of it, worked by hand.

With five sorted draws, the 2.5% point lies a tenth of the way from the first to the second, the 20% point lies eight
tenths of that way, and the 97.5% point lies nine tenths of the way from the fourth to the fifth.
"""

import numpy as np
import pytest

from ipm.report.status import status_grid

YEARS = np.array([2009, 2010, 2011, 2012])
FINAL = np.array([100.0, 256, 324, 484, 784])
ABUNDANCE = np.column_stack([np.full(5, 900.0), np.full(5, 400.0), np.full(5, 300.0), FINAL])
"""(draw, year). From 400 in 2010, the draws grow by −50%, −20%, −10%, +10% and +40% a year."""

SETTINGS = {"trend_years": 2, "pbr": {"max_growth": 0.06, "recovery_factor": 0.5}}
N_MIN = 100 + 0.8 * 156
PBR = N_MIN * 0.03 * 0.5

TREND = {"mean": -0.06, "sd": 0.113**0.5, "median": -0.1, "lower": -0.47, "upper": 0.37}
SENTENCE = (
    "were about 320 animals in 2012, and with 95% probability between 120 and 750. "
    "The chance that their number has fallen since 2010 is 60%."
)
STATUS = {
    "Abundance in 2012, N": "324 animals (CV 0.667; 95% interval 116 to 754)",
    "Minimum abundance, N_min": "225 animals",
    "Maximum growth rate, R_max": "0.06 a year",
    "Recovery factor": "0.5",
    "Potential biological removal, PBR": "3.37 animals a year",
    "Trend, 2010 to 2012": "-10.0% a year (95% interval -47.0% to +37.0%); the chance of a decline is 60%",
}


def summary(*draws):
    """Return the columns of a summary table for five sorted draws, without the code that makes such tables."""
    first, second, third, fourth, fifth = draws
    mean = sum(draws) / 5
    return {
        "mean": mean,
        "sd": (sum((draw - mean) ** 2 for draw in draws) / 4) ** 0.5,
        "median": third,
        "lower": first + 0.1 * (second - first),
        "upper": fourth + 0.9 * (fifth - fourth),
    }


def single(value):
    return summary(*[value] * 5)


def assert_rows(table, expected):
    """The table must have exactly these quantities, with these columns."""
    found = table.set_index("quantity").to_dict("index")
    assert found.keys() == expected.keys()
    for quantity, columns in expected.items():
        assert found[quantity] == pytest.approx(columns, abs=1e-6), quantity


def status(model, config, fit):
    (stock,) = model.report.stocks(config, fit)
    grid = status_grid(stock, model.report.headlines(config, fit))
    return dict(grid.table.to_numpy().tolist())


def risks(tables, scenario, years):
    risk = tables["risk"]
    rows = risk[(risk["scenario"] == scenario) & (risk["years"] == years)]
    return dict(zip(rows["measure"], rows["value"], strict=True))
