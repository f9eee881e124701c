"""The rule for surveys that the priors cannot reach, on distances that are worked by hand."""

import numpy as np
import pytest

from ipm.errors import InputError
from ipm.parts.reach import find_out_of_reach, refuse_beyond

SD = 0.1
CV = np.sqrt(np.expm1(SD**2))


def found(*errors_above, may_stray=None):
    """Judge surveys that lie these numbers of standard errors above a stock that can only have 1,000 animals."""
    estimate = 1000 * np.exp(SD * np.array(errors_above))
    size = np.full(len(estimate), 1000.0)
    marked = None if may_stray is None else np.array(may_stray, bool)
    return find_out_of_reach(estimate, CV * estimate, size, size, marked)


@pytest.mark.parametrize("sign", [1, -1])
def test_one_survey_or_a_run_may_lie_four_standard_errors_out(sign):
    def judged(*errors):
        return found(*(sign * np.array(errors)))

    assert judged(0, 3.9, 0) is None
    assert judged(0, 4.1, 0) == (1, sign > 0)
    assert judged(-3, 2, 2, 1.9, 2) is None  # 7.9 / √4
    assert judged(-3, 2, 2, 2.1, 2) == (3, sign > 0)


def test_strays_are_let_pass_unless_they_are_most_or_one_is_unmarked():
    assert found(0, 30, -30, 0, may_stray=[0, 1, 1, 1]) is None
    assert found(3.2, 3.2, 3.2, may_stray=[0, 1, 1]) is None
    assert found(0, -3.4, 3.4, may_stray=[0, 1, 1]) == (1, False)
    assert found(3.4, 0, 0, may_stray=[0, 1, 1]) == (0, True)


def test_a_survey_that_saw_nothing_is_judged_by_its_se():
    def judge(se):
        refuse_beyond(
            np.array([2001]), np.zeros(1), np.array([se]), np.array([1e9]), np.array([2e9]), "Mend."
        )

    judge(se=3e8)
    with pytest.raises(InputError, match=r"that of 2001 .* no fewer than about 1,000,000,000\. Mend"):
        judge(se=10)
