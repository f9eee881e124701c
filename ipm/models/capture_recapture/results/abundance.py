"""Abundance: the animals seen, and those like them that were not.

Of n like animals, each seen with chance p*, N = n + NegBin(n, p*). With no generator, N is its expectation.
In a model with entry that is the superpopulation, and presence.py draws how many of them were there at each occasion.
"""

import numpy as np

from ipm.arrays import Array, Arrays
from ipm.models.capture_recapture.config.rates import WITH_ABUNDANCE
from ipm.models.capture_recapture.data import Study
from ipm.models.capture_recapture.likelihood import over_nodes
from ipm.models.capture_recapture.process.rates import rates_of
from ipm.models.capture_recapture.process.states import at_time, chain_of, seen_in_primary
from ipm.models.capture_recapture.results.presence import cell_ends, present_but_unseen, split

_LEAST_SEEN = 1e-12


def abundances(study: Study, values: Arrays, rng: np.random.Generator | None) -> dict[str, np.ndarray]:
    """`abundance` is (draw, group, time), and POPAN's superpopulations are (draw, group)."""
    if study.layout.kind not in WITH_ABUNDANCE:
        return {}
    count = _with_entry if study.layout.structure.has_entry else _by_primary
    pieces = [count(study, some, rng) for some in study.in_chunks(values)]
    return {name: np.concatenate([piece[name] for piece in pieces]) for name in pieces[0]}


def _unseen_rate(seen: Array, chance: Array, rng: np.random.Generator | None) -> np.ndarray:
    """A negative binomial count is Poisson at this rate."""
    odds = np.maximum(1 - chance, 0) / np.maximum(chance, _LEAST_SEEN)
    return odds * (rng.gamma(seen, size=odds.shape) if rng else seen)


def _membership(study: Study, animals: np.ndarray) -> np.ndarray:
    """(animal, group), 0 or 1."""
    return np.eye(len(study.layout.members))[study.layout.group[study.records.rows[animals]]]


def _with_entry(study: Study, values: Arrays, rng: np.random.Generator | None) -> dict[str, np.ndarray]:
    """Count those seen at each occasion, and add those that were there unseen, whether they were ever seen or not."""
    data, layout, records = study.encounters, study.layout, study.records
    assert data.unseen_track is not None
    tracks, seen = np.unique(data.unseen_track[study.merged.history_of], return_counts=True)
    parts = study.parts(values)
    fates = parts.fates[..., tracks]
    never_seen = _unseen_rate(seen, over_nodes(fates[:-1].sum(axis=0), data), rng)
    if rng:
        never_seen = rng.poisson(never_seen)

    ends = cell_ends(parts, data, rng)
    by_node = [weight * fates[-1, :, node] for node, weight in enumerate(data.grid.weights)]
    ends[-1][..., tracks] += np.stack(split(never_seen, by_node, rng), axis=1)
    rates = rates_of(np, study.forms, data.predictors, values, data.grid.effects)
    chain = chain_of(np, layout.kind, rates, data.effort)
    unseen = present_but_unseen(chain, np.asarray(data.released), ends, rng)

    groups = _membership(study, study.merged.track_examples)
    seen_then = (records.codes > 0).T @ _membership(study, np.arange(len(records.rows)))
    abundance = np.moveaxis(seen_then[:, None] + unseen @ groups, 0, -1)
    if layout.kind == "robust_design":
        return {"abundance": np.where(records.surveyed, abundance, np.nan)}
    total = seen + never_seen
    return {
        "abundance": abundance,
        "superpopulation": total @ groups[tracks],
        "gross_superpopulation": (total * _gross_share(study, rates)[:, tracks]) @ groups[tracks],
    }


def _gross_share(study: Study, rates: Arrays) -> np.ndarray:
    """Return MARK's N* / N by (draw, track): b_1 + Σ b_(t+1) ln s_t / (s_t − 1)."""
    data = study.encounters
    entry = rates["entry"][:, 0, 0]
    gross = entry[0] * np.ones(data.released.shape[1])
    for t, length in enumerate(study.layout.intervals):
        survival = at_time(rates["survival"][:, 0, 0], t)
        log_s = np.minimum(length * np.log(np.maximum(survival, 1e-300)), -1e-12)
        gross = gross + entry[t + 1] * log_s / np.expm1(log_s)
    return np.asarray(over_nodes(gross, data))


def _by_primary(study: Study, values: Arrays, rng: np.random.Generator | None) -> dict[str, np.ndarray]:
    """Count those present in each primary from its own sightings. A group of which none was seen has no estimate."""
    data, examples = study.encounters, study.merged.column_examples
    assert data.within is not None and examples is not None
    detection = rates_of(np, study.forms, data.within.predictors, values, {})["detection"]
    chance = seen_in_primary(np, detection, data.within.looked)[:, :, 0]
    seen = data.cell_counts[len(data.cell_fate) :].reshape(-1, 1, len(examples))
    groups = _membership(study, examples)
    unseen = _unseen_rate(seen, chance * np.ones_like(seen), rng) @ groups
    present = np.where(seen @ groups > 0, seen @ groups + (rng.poisson(unseen) if rng else unseen), np.nan)
    return {"abundance": np.moveaxis(present, 0, -1)}
