"""Abundance: the animals seen, and those like them that were not.

Of n like animals, each seen with chance p*, N = n + NegBin(n, p*). With no generator, N is its expectation.
"""

import numpy as np

from ipm.arrays import Array, Arrays
from ipm.models.capture_recapture.data import Study
from ipm.models.capture_recapture.likelihood import over_nodes
from ipm.models.capture_recapture.process.rates import rates_of
from ipm.models.capture_recapture.process.states import seen_in_primary

_LEAST_SEEN = 1e-12


def abundances(study: Study, values: Arrays, rng: np.random.Generator | None) -> dict[str, np.ndarray]:
    """`abundance` is (draw, group, time), and POPAN's superpopulations are (draw, group)."""
    count = {"popan": _popan, "robust_design": _robust_design}.get(study.layout.kind)
    if count is None:
        return {}
    pieces = [count(study, some, rng) for some in study.in_chunks(values)]
    return {name: np.concatenate([piece[name] for piece in pieces]) for name in pieces[0]}


def _unseen_rate(seen: Array, chance: Array, rng: np.random.Generator | None) -> np.ndarray:
    """A negative binomial count is Poisson at this rate."""
    odds = np.maximum(1 - chance, 0) / np.maximum(chance, _LEAST_SEEN)
    return odds * (rng.gamma(seen, size=odds.shape) if rng else seen)


def _membership(study: Study, animals: np.ndarray) -> np.ndarray:
    """(animal, group), 0 or 1."""
    return np.eye(len(study.layout.members))[study.layout.group[study.records.rows[animals]]]


def _popan(study: Study, values: Arrays, rng: np.random.Generator | None) -> dict[str, np.ndarray]:
    """N_(t+1) = s_t (N_t − losses on capture) + N b_(t+1), for each profile of like animals."""
    data, records = study.encounters, study.records
    assert data.unseen_track is not None
    tracks, profile = np.unique(data.unseen_track[study.merged.history_of], return_inverse=True)
    seen = np.bincount(profile)
    losses = np.zeros((len(study.layout.times), len(tracks)))
    np.add.at(losses, (records.last, profile), records.lost)

    unseen = _unseen_rate(
        seen, over_nodes(study.parts(values).fates[:-1, ..., tracks].sum(axis=0), data), rng
    )
    total = (seen + (rng.poisson(unseen) if rng else unseen))[:, None]
    rates = rates_of(np, study.forms, data.predictors, values, data.grid.effects)
    survival, entry = (
        np.broadcast_to(rate[:, 0, 0], (len(losses), *rate.shape[3:5], data.released.shape[1]))[..., tracks]
        for rate in (rates["survival"], rates["entry"])
    )
    alive, gross = [total * entry[0]], total * entry[0]
    for t, length in enumerate(study.layout.intervals):
        log_s, arrivals = np.minimum(length * np.log(survival[t].clip(1e-300)), -1e-12), total * entry[t + 1]
        alive.append(np.exp(log_s) * np.maximum(alive[-1] - losses[t], 0) + arrivals)
        gross = gross + arrivals * log_s / np.expm1(log_s)
    groups = _membership(study, study.merged.track_examples[tracks])
    return {
        "abundance": np.stack([over_nodes(now, data) @ groups for now in alive], axis=-1),
        "superpopulation": total[:, 0] @ groups,
        "gross_superpopulation": over_nodes(gross, data) @ groups,
    }


def _robust_design(study: Study, values: Arrays, rng: np.random.Generator | None) -> dict[str, np.ndarray]:
    """Those present in each primary. Where none of a group was seen, nothing can be said of it."""
    data, examples = study.encounters, study.merged.examples
    assert data.within is not None and data.counts is not None
    detection = rates_of(np, study.forms, data.within.predictors, values, data.grid.effects)["detection"]
    chance = over_nodes(seen_in_primary(np, detection, data.within.looked), data)
    seen, groups = (
        ((study.records.codes[examples] > 0).T * data.counts)[:, None],
        _membership(study, examples),
    )
    if chance.shape[-1] == 1:
        seen, groups = seen @ groups, np.eye(groups.shape[1])
    unseen = _unseen_rate(seen, chance * np.ones_like(seen), rng) @ groups
    present = np.where(seen @ groups > 0, seen @ groups + (rng.poisson(unseen) if rng else unseen), np.nan)
    return {"abundance": np.moveaxis(present, 0, -1)}
