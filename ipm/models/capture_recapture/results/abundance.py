"""Abundance is the animals seen, and those like them that were not.

If n like animals were seen, each with chance p*, then N = n + NegBin(n, p*). In a model with entry that N is the
superpopulation, and presence.py draws how many of them were there at each occasion. Under a mixture or
individual effects, p* is the mean over the hidden traits, since those do not tell one animal from another in advance.

Each function takes a random generator, or None to give the expectation in place of a draw.
"""

import numpy as np

from ipm.arrays import Array, Arrays
from ipm.models.capture_recapture.data import Study
from ipm.models.capture_recapture.likelihood import SegmentChances
from ipm.models.capture_recapture.process.rates import rates_of
from ipm.models.capture_recapture.process.states import seen_in_primary
from ipm.models.capture_recapture.results.presence import present_but_unseen, segment_ends, split
from ipm.parts.histories.forward import at_time

_LEAST_SEEN = 1e-12  # the least p*, which keeps N finite


def abundances(study: Study, values: Arrays, rng: np.random.Generator | None) -> dict[str, np.ndarray]:
    """Return the kind's numbers of animals. `abundance` is (draw, group, time), and the others are (draw, group)."""
    if not study.layout.traits.has_abundance:
        return {}
    if study.layout.traits.is_closed:
        count = _in_closed_population
    elif study.layout.structure.has_entry:
        count = _with_entry
    else:
        count = _by_primary
    pieces = [count(study, some, rng) for some in study.in_chunks(values)]
    counts = {}
    for name in pieces[0]:
        counts[name] = np.concatenate([piece[name] for piece in pieces])
    return counts


def _unseen_rate(seen: Array, p_star: Array, rng: np.random.Generator | None) -> np.ndarray:
    """Draw the Poisson rate of unseen animals, Gamma(n) (1 − p*) / p*. A count at that rate is NegBin(n, p*)."""
    odds = np.maximum(1 - p_star, 0) / np.maximum(p_star, _LEAST_SEEN)
    return odds * (rng.gamma(seen, size=odds.shape) if rng else seen)


def _membership(study: Study, animals: np.ndarray) -> np.ndarray:
    """Return an (animal, group) matrix with 1 at each of these animals' group, by which counts are summed to groups."""
    group = study.layout.group[study.records.rows[animals]]
    return np.eye(len(study.layout.members))[group]


def _seen_and_never_seen(
    study: Study, chances: SegmentChances, rng: np.random.Generator | None
) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """Return the unmarked cohorts, the number seen of each, and the (draw, cohort) number that never were.

    Each unmarked cohort stands for one set of like animals.
    """
    cohort_of_history = study.encounters.unmarked_cohort
    assert cohort_of_history is not None
    unmarked, seen = np.unique(cohort_of_history[study.merged.history_of], return_counts=True)
    p_star = chances.over_nodes(chances.fates[:-1, ..., unmarked].sum(axis=0))
    never_seen = _unseen_rate(seen, p_star, rng)
    if rng:
        never_seen = rng.poisson(never_seen)
    return unmarked, seen, never_seen


def _in_closed_population(
    study: Study, values: Arrays, rng: np.random.Generator | None
) -> dict[str, np.ndarray]:
    """Count those seen and those never seen. Animals that were lost on capture count too."""
    unmarked, seen, never_seen = _seen_and_never_seen(study, study.chances(values), rng)
    by_group = (seen + never_seen) @ _membership(study, study.merged.cohort_examples[unmarked])
    return {"abundance": by_group[..., None]}


def _with_entry(study: Study, values: Arrays, rng: np.random.Generator | None) -> dict[str, np.ndarray]:
    """Count those seen at each occasion, and add those that were there unseen, whether they were ever seen or not."""
    data = study.encounters
    records = study.records
    traits = study.layout.traits
    chances = study.chances(values)
    unmarked, seen, never_seen = _seen_and_never_seen(study, chances, rng)

    # The animals never seen are shared among the nodes, and then traced through the chain beside the real ones.
    ends = segment_ends(chances, data, rng)
    by_node = list((chances.weights * chances.fates[-1][..., unmarked]).swapaxes(0, 1))
    ends[-1][..., unmarked] += np.stack(split(never_seen, by_node, rng), axis=1)
    rates = rates_of(np, study.forms, data.predictors, values, data.grid.effects)
    chain = traits.chain(np, rates, data.effort)
    unseen = present_but_unseen(chain, np.asarray(data.released), ends, rng)

    groups = _membership(study, study.merged.cohort_examples)
    every_animal = np.arange(len(records.rows))
    seen_then = (records.codes > 0).T @ _membership(study, every_animal)  # (time, group)
    unseen_then = unseen @ groups  # (time, draw, group)
    abundance = np.moveaxis(seen_then[:, None] + unseen_then, 0, -1)
    if traits.entry_is_nuisance:
        # Such a model of entry is not relied on to bridge an occasion with no survey.
        abundance = np.where(records.surveyed, abundance, np.nan)
    counts = {"abundance": abundance}
    if traits.has_superpopulation:
        total = seen + never_seen
        counts["superpopulation"] = total @ groups[unmarked]
        gross_total = total * chances.over_nodes(_gross_share(study, rates))[:, unmarked]
        counts["gross_superpopulation"] = gross_total @ groups[unmarked]
    return counts


def _gross_share(study: Study, rates: Arrays) -> np.ndarray:
    """Return MARK's N* / N = b_1 + Σ b_(t+1) ln s_t / (s_t − 1), by (draw, node, cohort).

    N* also counts the animals that entered and died within one interval. b is entry, and s is survival over interval t.
    """
    data = study.encounters
    entry = rates["entry"][:, 0, 0]
    gross = entry[0] * np.ones(data.released.shape[1])
    for t, length in enumerate(study.layout.intervals):
        survival = at_time(rates["survival"][:, 0, 0], t)
        log_s = length * np.log(np.maximum(survival, 1e-300))
        log_s = np.minimum(log_s, -1e-12)  # the ratio is 0 / 0 at a survival of 1
        gross = gross + entry[t + 1] * log_s / np.expm1(log_s)
    return np.asarray(gross)


def _by_primary(study: Study, values: Arrays, rng: np.random.Generator | None) -> dict[str, np.ndarray]:
    """Count those present in each primary as n + NegBin(n, p*), where n were seen in it, each with chance p*.

    A group of which none was seen has no estimate.
    """
    data = study.encounters
    examples = study.merged.stand_in_examples
    assert data.patterns is not None and examples is not None
    detection = rates_of(np, study.forms, data.secondary_predictors, values, {})["detection"]
    p_star = seen_in_primary(np, detection, data.patterns.looked)[:, :, 0]  # (time, draw, stand-in)
    seen = data.segment_counts[len(data.segment_fate) :].reshape(-1, 1, len(examples))
    groups = _membership(study, examples)
    unseen = _unseen_rate(seen, p_star * np.ones_like(seen), rng) @ groups
    if rng:
        unseen = rng.poisson(unseen)
    seen_by_group = seen @ groups
    present = np.where(seen_by_group > 0, seen_by_group + unseen, np.nan)
    return {"abundance": np.moveaxis(present, 0, -1)}
