import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from hypothesis.extra.numpy import arrays

from ipm.config import ProjectionSettings
from ipm.projection.risk import risk_tables
from ipm.results import Projection, dataset

SETTINGS = ProjectionSettings(horizons=(1, 2), quasi_extinction=50, recovery_target=150)


def measures(paths, table="risk", **options):
    coords = {"scenario": list("ab")[: len(paths)]}
    trajectories = dataset({"N": paths}, {"N": ["scenario", "path", "year"]}, coords, sampled=False)
    return (
        risk_tables(Projection(trajectories, **options), SETTINGS)[table]
        .set_index(["scenario", "years", "measure"])
        .sort_index()
    )


def test_measures_on_four_paths_worked_by_hand():
    found = measures([[[100, 200, 100], [100, 50, 81], [100, 120, 400], [100, 60, 1]]])["value"]["a", 2]
    assert found.to_dict() == pytest.approx(
        {
            "abundance_mean": 145.5,
            "abundance_median": 81,
            "p_extinct": 0.25,
            "p_quasi_extinct": 0.5,
            "p_decline": 0.5,
            **dict.fromkeys(("p_decline_30", "p_decline_50", "p_decline_80"), 0.25),
            "p_recovered": 0.25,
            "p_recovered_by": 0.5,
            "growth_mean": (0 - 0.1 + 1 - 1) / 4,
            "growth_median": -0.1,
        }
    )


def test_errors_are_binomial_and_differences_are_paired():
    samples = np.random.default_rng(1).integers(50, 150, (5, 10_000, 3))
    errors = [measures([paths])["mc_se"]["a", 1, "p_decline"] for paths in samples]
    assert np.mean(errors) == pytest.approx(0.005, rel=0.3)
    first = samples[0]
    difference = measures([first, first + 5], "differences").loc["b", 2, "abundance_mean"]
    assert (difference["value"], difference["mc_se"]) == (5, 0)


@given(arrays(int, (2, 6, 3), elements=st.integers(0, 300)), st.floats(0, 1))
def test_measures_are_ordered_and_the_average_is_weighted(paths, weight):
    table = measures(paths, weights={"a": weight, "b": 1 - weight})
    assert np.isfinite(table.to_numpy()).all()
    value = table["value"].unstack()
    assert (value["p_extinct"] <= value[["p_quasi_extinct", "p_decline"]].min(axis=1) + 1e-12).all()
    assert (value["p_recovered"] <= value["p_recovered_by"] + 1e-12).all()
    means = value.filter(regex="^p_|mean")
    np.testing.assert_allclose(
        means.loc["average"], weight * means.loc["a"] + (1 - weight) * means.loc["b"], atol=1e-9
    )
