"""Padding leaves a trend's posterior as it was, and lets stocks share one compilation."""

import jax
import numpy as np
import pytest
from scipy import stats

from ipm.compute.compiling import structure
from ipm.inference.density import Density
from ipm.models.aggregate import MODEL
from ipm.models.aggregate.sampling.problem import unpadded_problem
from ipm.workflows.loading import load_inputs

ONLY_SURVEYS = dict.fromkeys(("indices", "index_covariance", "counts", "removals"))
LAST_YEAR_REMOVED = "year,low\n2003,30\n2009,5000\n"  # which acts only in a year of padding
STOCKS = {
    "every kind of file": ({"growth": "ar1"}, {"removals": LAST_YEAR_REMOVED}),
    "one survey": ({}, ONLY_SURVEYS | {"surveys": "year,estimate,cv\n2002,900,0.1\n"}),
    "carried forward": ({"growth": "random_walk", "last_year": 2012}, ONLY_SURVEYS),
}


def evaluator(problem):
    """Return the sizes of a problem's sites, and a function from their values to its log density and its draws."""
    density = Density(problem)

    @jax.jit
    def evaluate(sites):
        position = jax.numpy.concatenate([sites[name].ravel() for name in density.shapes])
        return -density.potential(problem.arrays, position), density.values(problem.arrays, position, None)

    return density.shapes, evaluate


@pytest.mark.parametrize("name", STOCKS)
def test_the_padded_density_is_the_unpadded_one_times_independent_normals(write, name):
    model, files = STOCKS[name]
    config, data = load_inputs(write(model, **files), ())
    shapes, unpadded = evaluator(unpadded_problem(config, data))
    longer_shapes, padded = evaluator(MODEL.problems(config, data)[""])
    added = longer_shapes["white"][0] - shapes["white"][0]
    assert added > 0

    rng = np.random.default_rng(0)
    for _ in range(5):
        sites = {site: rng.normal(0, 0.5, shape) for site, shape in shapes.items()}
        spare = rng.normal(0, 3, added)
        log_density, draws = unpadded(sites)
        longer_log_density, longer_draws = padded(sites | {"white": np.append(sites["white"], spare)})
        assert float(longer_log_density - log_density) == pytest.approx(
            stats.norm.logpdf(spare).sum(), abs=1e-6
        )
        longer_draws["N"] = longer_draws["N"][: len(data.years)]
        for quantity, value in draws.items():
            np.testing.assert_allclose(longer_draws[quantity], value, rtol=1e-9, err_msg=quantity)


def test_stocks_of_one_to_eight_surveys_look_alike_to_the_compiler(write):
    programs = set()
    for count in range(1, 9):
        rows = "".join(f"{2020 - 5 * i},{100 * count},0.3\n" for i in range(count))
        model = {"trend_years": count, "pbr": {"max_growth": 0.02 * count, "recovery_factor": 1 / count}}
        path = write(model, **ONLY_SURVEYS, surveys=f"year,estimate,cv\n{rows}")
        problem = MODEL.problems(*load_inputs(path, ()))[""]
        leaves, layout = jax.tree.flatten(problem.arrays)
        programs.add(repr((structure.describe((problem.spec, layout)), [(a.shape, a.dtype) for a in leaves])))
    assert len(programs) == 1
