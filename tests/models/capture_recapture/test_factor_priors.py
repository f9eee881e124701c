"""The prior of a factor treats its levels alike."""

import itertools

import numpy as np
import pytest
from scipy.special import logit

from ipm.models.capture_recapture.results.estimates import Rows

FORMULAS = [
    "~ site",
    "~ time",
    "~ site + time",
    "~ site * time",
    "~ 0 + site + time",
    "~ site:time",
    "~ site * rain",
]
DATA = {"groups": ["site"], "covariates": {"time": {"rain": [3, 1, 4]}}}


def loadings(study_of, formula, sites="ABC"):
    """Return how each sampled coefficient moves the logit of survival, by (site, interval, coefficient)."""
    table = "ch,site\n" + "".join(f"{ch},{site}\n" for site in sites for ch in ("1101", "1011", "0110"))
    study = study_of(table, {"kind": "cjs", "survival": formula}, DATA)
    size = study.typical["survival_coefficients"].size
    rows = Rows(study.layout, study.designs)
    draws = rows.draws({"survival_coefficients": np.eye(size), "detection": np.full(size, 0.5)}, {})
    cells = rows.table.query("parameter == 'survival'")["estimate"]
    return logit(draws[:, cells]).T.reshape(len(sites), 3, size)


def as_a_set(loading):
    """Coefficients have one prior and are independent, so their order does not matter."""
    return sorted(map(tuple, loading.reshape(-1, loading.shape[-1]).T.round(9) + 0.0))


@pytest.mark.parametrize("formula", FORMULAS)
def test_the_joint_prior_is_the_same_in_any_order_of_the_levels(study_of, formula):
    loading = loadings(study_of, formula)
    for order in map(list, itertools.permutations(range(3))):
        assert as_a_set(loading[order]) == as_a_set(loading)
        if "rain" not in formula:
            assert as_a_set(loading[:, order]) == as_a_set(loading)


@pytest.mark.parametrize(("formula", "rank"), list(zip(FORMULAS, [3, 3, 5, 9, 5, 9, 6], strict=True)))
def test_the_prior_reaches_every_model_that_the_formula_allows(study_of, formula, rank):
    assert np.linalg.matrix_rank(loadings(study_of, formula).reshape(9, -1), tol=1e-8) == rank


@pytest.mark.parametrize("sites", ["AB", "ABCDEFG"])
def test_a_difference_of_levels_has_the_variance_of_one_coefficient(study_of, sites):
    loading = loadings(study_of, "~ site", sites)[:, 0]
    assert ((loading[0] - loading[-1]) ** 2).sum() == pytest.approx(1)


def test_constant_and_year_are_sampled_as_rates_with_uniform_priors(study_of):
    study = study_of("1101 3;\n0111 2;\n", {"kind": "cjs", "survival": "year"})
    assert {name: value.shape for name, value in study.typical.items()} == {"survival": (3,), "detection": ()}
    assert study.priors.survival.dist == study.priors.detection.dist == "uniform"
