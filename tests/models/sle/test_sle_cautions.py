"""The cautions that need draws: seldom raised by sound data, and nearly always by their fault."""

import numpy as np
import pytest

from ipm.models.results import Fit, dataset
from ipm.models.sle.likelihood import replicate
from ipm.models.sle.report.caveats import cautions

YEARS = np.arange(2000, 2010)
SHARES = np.tile(np.linspace(1, 3, 13), (10, 2, 1)) / 52
SOURCES = ("photo_surveys", "visual_surveys")
DIMS = {name: [f"{source}_year"] for source in SOURCES for name in (source, f"{source}_effort")} | {
    "carcasses": ["carcasses_year", "sex", "age_class"],
    "N": ["year"],
}
COORDS = {dims[0]: YEARS for dims in DIMS.values()}


def raised(rng, *, size=2000, visual_share=1.0, old_found=1.0):
    """For a fit that knows the truth."""
    abundance, se, totals = np.full(10, float(size)), np.full(10, 0.2 * size), np.full(10, 40)
    found = SHARES * np.where(np.arange(13) >= 11, old_found, 1)
    observed = {
        "photo_surveys": replicate("photo_surveys", abundance, se, 0, rng),
        "visual_surveys": replicate("visual_surveys", visual_share * abundance, se, 0, rng),
        "carcasses": 1.0 * replicate("carcasses", found / found[0].sum(), totals, 0, rng),
    }
    replicates = replicate("carcasses", np.tile(SHARES, (1, 400, 1, 1, 1)), totals, 0, rng)
    groups = {
        "posterior": dataset({"N": np.tile(abundance, (1, 400, 1))}, DIMS, COORDS),
        "posterior_predictive": dataset({"carcasses": replicates}, DIMS, COORDS),
        "observed_data": dataset(observed, DIMS, COORDS, sampled=False),
        "constant_data": dataset({f"{name}_effort": se for name in SOURCES}, DIMS, COORDS, sampled=False),
    }
    return {caution.id for caution in cautions(Fit(groups))}


def test_sound_data_are_seldom_cautioned():
    rng = np.random.default_rng(1)
    assert sum(bool(raised(rng)) for _ in range(100)) <= 5


@pytest.mark.parametrize(
    ("fault", "wanted"),
    [
        ({"visual_share": 0.6}, "bias:surveys"),
        ({"old_found": 0.3}, "misfit:carcasses"),
        ({"size": 60}, "bias:few_animals"),
    ],
)
def test_a_planted_fault_is_caught(fault, wanted):
    rng = np.random.default_rng(2)
    assert sum(wanted in raised(rng, **fault) for _ in range(20)) >= 18
