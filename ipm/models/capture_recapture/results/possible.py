"""Histories that a study could have given, whichever it did give.

What a design can determine depends on all its possible histories. The observed ones may be far fewer: where every
animal is seen every year there is just one. The possible ones are too many to list, but they vary with the
parameters in no more directions than there are parameters, so a large and varied sample of them shows every direction.
"""

from dataclasses import replace

import numpy as np
import pandas as pd

from ipm.arrays import Arrays
from ipm.models.capture_recapture.data import Study
from ipm.models.capture_recapture.data.encounters import effort_of
from ipm.models.capture_recapture.data.records import CodedHistories
from ipm.models.capture_recapture.process.following import follow, within_primaries
from ipm.models.capture_recapture.process.rates import rates_of

_HISTORIES_FOR_EACH_PARAMETER = 50
_FEWEST_HISTORIES = 300
_MOST_HISTORIES = 10_000
_LASTING = 0.4  # the share of the sample that outlives the whole study, so that late years are reached too


def with_possible_histories(study: Study, parameters: int) -> Study:
    """Return the study with a sample of its possible histories added to the observed ones.

    Each is drawn for a copy of a real animal. The seed is fixed, so that a study always gets the same answer.
    """
    rng = np.random.default_rng(0)
    layout = study.layout
    records = study.records
    count = int(np.clip(_HISTORIES_FOR_EACH_PARAMETER * parameters, _FEWEST_HISTORIES, _MOST_HISTORIES))
    animals = _animals_to_copy(study, count, rng)
    looked = records.looked[animals]
    first = records.first[animals]
    code = records.codes[animals, first]
    if layout.structure.follows_unmarked:  # any surveyed occasion could have been the first
        first = (rng.random(looked.shape[:2]) * looked.any(axis=2)).argmax(axis=1)

    rates = _lasting_rates(study, records.rows[animals], first)
    time = np.arange(len(layout.times))[:, None]
    chain = layout.traits.chain(np, rates, effort_of(layout, looked, records.reported, first))
    _, codes = follow(chain, code * (time == first), rng)
    codes = codes * (time >= first)
    seen = ((codes > 0) & (codes <= records.living))[:, None]
    if layout.traits.has_secondaries:
        seen = within_primaries(rates, np.moveaxis(looked, 0, -1), codes > 0, rng)
        codes = codes * seen.any(axis=1)

    kept = codes.any(axis=0)
    both = CodedHistories(
        codes=np.concatenate([records.codes, codes.T[kept]]),
        living=records.living,
        seen=np.concatenate([records.seen, np.moveaxis(seen, -1, 0)[kept]]),
        looked=np.concatenate([records.looked, looked[kept]]),
        reported=records.reported,
        lost=np.concatenate([records.lost, np.zeros(kept.sum(), bool)]),
        rows=np.concatenate([records.rows, records.rows[animals[kept]]]),
    )
    return replace(study, records=both)


def _animals_to_copy(study: Study, count: int, rng: np.random.Generator) -> np.ndarray:
    """Pick released animals, so that each kind of animal and each first sighting is picked about equally often."""
    layout = study.layout
    records = study.records
    factors = layout.individual.iloc[records.rows].select_dtypes(exclude="number")
    keys = [
        layout.group[records.rows],
        records.first,
        records.codes[np.arange(len(records.rows)), records.first],
        *(pd.factorize(values)[0] for _, values in factors.items()),
    ]
    _, stratum, sizes = np.unique(np.column_stack(keys), axis=0, return_inverse=True, return_counts=True)
    was_released = ~records.lost | (records.last > records.first) | layout.traits.is_closed
    weights = was_released / sizes[stratum.ravel()]
    return rng.choice(len(weights), count, p=weights / weights.sum())


def _lasting_rates(study: Study, rows: np.ndarray, first: np.ndarray) -> Arrays:
    """Return ordinary rates, but with survival and fidelity set so that many animals last the whole study.

    Rates of 0 and 1 are kept, as they rule histories out.
    """
    values = {name: value[None] for name, value in study.typical.items()}
    predictors = {name: design.for_animals(rows, first) for name, design in study.designs.items()}
    rates = rates_of(np, study.forms, predictors, values, {})
    # Survival acts in each unit of time, and fidelity in each interval.
    steps = {"survival": study.layout.elapsed[-1] or 1, "fidelity": len(study.layout.times)}
    for name in steps.keys() & rates.keys():
        is_certain = (rates[name] == 0) | (rates[name] == 1)
        rates[name] = np.where(is_certain, rates[name], _LASTING ** (1 / steps[name]))
    return rates
