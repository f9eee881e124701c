"""What a fit's predictions are of, for a comparison of models and for a retrospective."""

import numpy as np

from ipm.models.life_cycle.config import LifeCycleConfig
from ipm.models.life_cycle.config.expressions import Draw, names_in
from ipm.models.life_cycle.config.vocabulary import COMPOSITIONS, COUNTS
from ipm.models.life_cycle.data.equations import declared_program
from ipm.models.life_cycle.likelihood.columns import is_data
from ipm.models.life_cycle.results.sources import labels_of
from ipm.results import Fit, Forecast


def explains(config: LifeCycleConfig, fit: Fit) -> str:
    """Say what the log-likelihood is the probability of.

    A probability of a count cannot be ranked against a density. Nor can one that takes a total as given be ranked
    against one that explains the total too.
    """
    program = declared_program(config)
    parts = []
    for line in program.observe:
        draw = line.formula
        assert isinstance(draw, Draw)
        words = f"{'.'.join(line.key[1:])} as {'counts' if draw.family in COUNTS else 'measurements'}"
        if draw.family in COMPOSITIONS:
            words += ", given each year's total"
        elif draw.family == "binomial" and is_data(draw.arguments[0]) and names_in(draw.arguments[0]):
            words += f", given {' and '.join(sorted(names_in(draw.arguments[0])))}"
        parts.append(words)
    parts.sort()
    if program.chances:
        parts.append("the histories, given each animal's first sighting")
    return "; ".join(parts)


def forecasts(config: LifeCycleConfig, full: Fit, peel: Fit, year: int) -> list[Forecast]:
    """Pair each source's next year of data with its prediction by a peel. Several rows of one year are added up.

    A multinomial is left out, since its total is given.
    """
    found = []
    for name, observed in full.groups["observed_data"].items():
        years = labels_of(observed, "year")
        if years is None or observed.ndim > 1:
            continue
        is_later = np.isfinite(observed.values) & (years > year)
        if not is_later.any():
            continue
        next_year = years[is_later].min()
        rows = np.flatnonzero(is_later & (years == next_year))
        label = f"{name} {next_year}" if len(rows) == 1 else f"{name} {next_year}, total of {len(rows)} rows"
        draws = peel.groups["posterior_predictive"][name].values[..., rows].sum(axis=-1, dtype=float).ravel()
        if np.isfinite(draws).all():
            found.append(Forecast(label, float(observed.values[rows].sum()), draws))
    return found
