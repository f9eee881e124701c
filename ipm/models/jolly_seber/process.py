"""The biology: who survives, and how many calves enter. It serves NumPy and JAX alike."""

import numpy as np

from ipm.arrays import Array, Arrays
from ipm.models.jolly_seber.data.records import Form


def logit_survival(b: Arrays, form: Form, female: Array, age: Array, regime: Array) -> Array:
    """Logit φ without its year effect, from the coefficients that `b` holds. The arguments broadcast."""
    adult = form.ages - 1
    return (
        b["survival_intercept"]
        + b.get("survival_age", 0.0) * np.minimum(age, adult)
        + b.get("survival_female", 0.0) * (female * (age >= adult))
        + b.get("survival_regime", 0.0) * regime
    )


def calf_survival_by_year(usual: Array, odds_ratio: Array) -> Array:
    """1 − κ in years whose odds are `odds_ratio` times the usual."""
    return usual * odds_ratio / (usual * odds_ratio + 1 - usual)
