"""Which estimates the histories cannot determine, whatever the formulas and the gaps in the survey.

A direction in which the parameters can move without changing the chance of any possible history is flat. An estimate
that changes along one is confounded. The directions are found from numerical derivatives at an arbitrary point.
"""

import functools
from typing import NamedTuple

import numpy as np
import pandas as pd

from ipm.arrays import Arrays
from ipm.data import listed
from ipm.models.capture_recapture.config.rates import SEEING
from ipm.models.capture_recapture.data import Study
from ipm.models.capture_recapture.results.abundance import abundances
from ipm.models.capture_recapture.results.estimates import Rows
from ipm.models.capture_recapture.results.possible import with_possible_histories

_STEP, _NO_SLOPE, _FLAT, _MOVES = 1e-4, 1e-8, 1e-6, 1e-4


class Confounding(NamedTuple):
    """Arrays are by row of the estimates.

    flat: the histories cannot determine it.
    moot: nobody would expect them to: detection without a survey, or a rate on which no history depends.
    idle: those rates.
    """

    rows: Rows
    flat: np.ndarray
    moot: np.ndarray
    idle: list[str]


@functools.lru_cache(maxsize=2)
def confounding(study: Study) -> Confounding:
    """Find what the study could not determine, whichever histories it had given."""
    parameters = sum(value.size for value in study.typical.values())
    return confounding_among(with_possible_histories(study, parameters), study)


def confounding_among(sample: Study, study: Study) -> Confounding:
    """Find which of the study's estimates can change while the chances of the sample's histories stay the same."""
    rows = Rows(study.layout, study.designs)
    table = rows.table
    sites, values = _nudged(study)
    is_unsurveyed = table["parameter"].isin(SEEING) & ~study.records.surveyed[table["time_index"]]
    if not len(sites):
        return Confounding(rows, np.zeros(len(table), bool), is_unsurveyed.to_numpy(), [])
    log_chances = sample.by_history(values)
    histories = _slopes(log_chances[:, np.isfinite(log_chances).all(axis=0)])
    quantities = rows.draws(values, abundances(study, values, None))
    estimates = np.nan_to_num(_slopes(np.log(np.maximum(quantities, 1e-300))))
    norms = np.linalg.norm(histories, axis=0)
    is_idle = norms < _NO_SLOPE
    norms[is_idle], histories[:, is_idle] = 1, 0
    _, strengths, directions = np.linalg.svd(np.linalg.qr(histories / norms, "r"))
    flat_directions = directions[(strengths > _FLAT).sum() :]
    estimates = np.where(np.abs(estimates) > _NO_SLOPE, estimates, 0) / norms
    is_flat = np.linalg.norm(estimates @ flat_directions.T, axis=1) > _MOVES * np.linalg.norm(
        estimates, axis=1
    )
    idle = [rate for rate in dict.fromkeys(sites) if rate != "survival" and is_idle[sites == rate].all()]
    is_moot = is_unsurveyed | table["parameter"].isin(idle)
    return Confounding(rows, is_flat[table["estimate"]], is_moot.to_numpy(), idle)


def _nudged(study: Study) -> tuple[np.ndarray, Arrays]:
    """The rate of each parameter; and as draws, a step up in each and then a step down in each.

    Random effects of time are held, as each leans on the others.
    """
    rng, scales, rates = np.random.default_rng(0), {}, []
    for form in (design.form for design in study.own_designs):
        for site in (form.site, f"{form.name}_id_sd"):
            if site in study.typical and not getattr(study.priors, site).is_fixed:
                value = study.typical[site]
                scales[site] = value * (1 - value) if site == form.name else np.ones(value.shape)
                rates += [form.name] * value.size
    steps = _STEP * np.concatenate([np.eye(len(rates)), -np.eye(len(rates))])
    shifts = rng.uniform(-0.3, 0.3, len(rates)) + steps
    values: Arrays = {}
    for site, value in study.typical.items():
        values[site] = np.broadcast_to(value, (len(steps), *value.shape))
        if site in scales:
            shift, shifts = np.split(shifts, [value.size], axis=1)
            values[site] = value + scales[site] * shift.reshape(values[site].shape)
    return np.array(rates, dtype=object), values


def _slopes(nudged: np.ndarray) -> np.ndarray:
    """(quantity, parameter)."""
    up, down = np.split(nudged, 2)
    return (up - down).T / (2 * _STEP)


def named(rows: pd.DataFrame) -> str:
    """As in "survival[2009]; detection[2010]"."""
    phrases = []
    for name, labels in rows.drop_duplicates("label").groupby("parameter", sort=False)["label"]:
        places = [label.partition(", ")[2] for label in labels]
        phrases.append(listed(f"{name}[{place}]" if place else name for place in places))
    return "; ".join(phrases)
