"""Growth between years."""

import numpy as np
import pytest

from ipm.parts.stock.estimates import Stock, StockSection


def test_growth_is_the_steady_yearly_rate_of_each_period():
    settings = StockSection(kind="any", trend_years=2, growth_between=[[2000, 2002], [2000, 2010]])
    abundance = np.array([[100.0, 90, 121, 50, 0], [100, 130, 144, 150, 36], [100, 100, 81, 90, 324]])
    table = Stock(settings, np.arange(2000, 2005), abundance).growth_table()
    assert table[["from_year", "to_year"]].values.tolist() == [[2002, 2004], [2000, 2002]]
    assert table["mean"].tolist() == pytest.approx([(-1 - 0.5 + 1) / 3, (0.1 + 0.2 - 0.1) / 3])
    assert table["p_decline"].tolist() == pytest.approx([2 / 3, 1 / 3])
