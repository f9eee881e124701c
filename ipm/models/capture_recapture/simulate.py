"""Histories with known truth."""

import numpy as np

from ipm.models.capture_recapture.config import CjsConfig
from ipm.models.capture_recapture.results import RATES, rate_dims, year_coords
from ipm.models.results import Simulation, dataset
from ipm.models.shared.recapture import SURVEYED_EVERY_YEAR, histories_table, simulate_histories


def simulate(config: CjsConfig, rng: np.random.Generator) -> Simulation:
    design, dims = config.simulate, rate_dims(config)
    years = design.first_year + np.arange(design.years)
    rates = {name: np.full(design.years - 1, getattr(design, name)) for name in RATES}
    seen = simulate_histories(
        np.full(design.years, design.marked), rates["survival"], rates["detection"], rng
    )
    truth = {name: rate if dims[name] else rate[0] for name, rate in rates.items()}
    return Simulation(
        {"histories": histories_table(seen, years)},
        dataset(truth, dims, year_coords(years), sampled=False),
        SURVEYED_EVERY_YEAR,
    )
