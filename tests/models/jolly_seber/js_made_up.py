"""A made-up posterior of five draws, small enough to work its results by hand."""

import numpy as np

from ipm.models.jolly_seber.config import JollySeberConfig
from ipm.results import Fit, dataset

YEARS = np.arange(2001, 2006)
ABUNDANCE = np.array(
    [
        [100, 100, 100, 90, 81],
        [100, 100, 100, 92, 90],
        [100, 100, 100, 94, 96],
        [100, 100, 100, 96, 99],
        [100, 100, 100, 98, 134],
    ]
)


def made_up_config(model=None, **sections):
    return JollySeberConfig(name="made_up", model={"kind": "jolly_seber"} | (model or {}), **sections)


def made_up_fit(survival=(0.9,) * 5, constants=None, **parameters):
    """Forty animals are female in every year, and ten enter. Each draw has its own survival, the same in all years."""
    by_year = {"N": ABUNDANCE, "females": 40, "males": ABUNDANCE - 40, "entries": 10, "deaths": 10}
    values = {name: np.broadcast_to(value, ABUNDANCE.shape) for name, value in by_year.items()}
    values["N_last_year"] = np.stack([values["males"][:, -1:], values["females"][:, -1:]], axis=1)
    values["survival"] = np.broadcast_to(np.reshape(survival, (5, 1, 1, 1)), (5, 2, 1, 4))
    values["detection"] = np.full((5, 2, 5), 0.8)
    values |= {name: np.full(5, value) for name, value in ({"proportion_female": 0.5} | parameters).items()}
    dims = dict.fromkeys([*by_year, "known_alive", "seen"], ("year",)) | {
        "N_last_year": ("sex", "age"),
        "survival": ("sex", "age", "interval"),
        "detection": ("sex", "year"),
        "p_alive": ("animal",),
        "last_known_alive": ("animal",),
        "dispersion": ("tested_draw", "dispersion_of"),
    }
    coords = {"year": YEARS, "interval": YEARS[:-1], "sex": ["male", "female"]}
    fixed = {
        "known_alive": [70, 80, 80, 75, 60],
        "p_alive": [1.0],
        "last_known_alive": [2005],
        "dispersion": [[1.0, 1.1]],
        "augmentation": 300,
    }
    return Fit(
        {
            "posterior": dataset({name: value[None] for name, value in values.items()}, dims, coords),
            "constant_data": dataset(fixed | (constants or {}), dims, coords, sampled=False),
            "observed_data": dataset({"seen": [70.0, 70, 70, 70, 60]}, dims, coords, sampled=False),
        }
    )
