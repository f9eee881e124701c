"""The lives and sightings of simulated animals, given the true parameters."""

import numpy as np

from ipm.arrays import Arrays
from ipm.models.capture_recapture.data.design import RateDesign
from ipm.models.capture_recapture.data.encounters import effort_of, varying_by_animal
from ipm.models.capture_recapture.data.layout import Layout
from ipm.models.capture_recapture.process.following import follow, within_closed_study, within_primaries
from ipm.models.capture_recapture.process.mixture import MIXTURE, SHARE
from ipm.models.capture_recapture.process.rates import rates_of

PRESENT = 0
"""In a kind with abundance, this is the state of the animals that it counts."""

_NOT_STARTED = -1


def lives(
    layout: Layout,
    designs: dict[str, RateDesign],
    values: Arrays,
    start: np.ndarray,
    rng: np.random.Generator,
    *,
    marked_at_start: bool,
) -> tuple[np.ndarray, np.ndarray]:
    """Draw the (time, animal) true states, which are −1 before an animal's start, and (time, secondary, animal) codes.

    `start` is the occasion at which each animal is put in a random living state. If `designs` has entry, the chain
    decides that instead. An animal is seen at its start, except that with secondary occasions it joins unmarked,
    unless `marked_at_start`.
    """
    animals = len(start)
    time = np.arange(len(layout.times))[:, None]
    looked = (np.arange(layout.secondaries.max()) < layout.secondaries[:, None]) & (time < layout.occasions)
    effort = effort_of(layout, looked[None], np.ones(len(time)))
    effects: Arrays = {rate: rng.normal(size=(1, animals)) for rate in varying_by_animal(designs)}
    if SHARE in values:
        effects[MIXTURE] = rng.random((1, animals)) >= values[SHARE]
    forms = tuple(design.form for design in designs.values())

    def rates_if_marked_at(first: np.ndarray) -> Arrays:
        predictors = {name: design.for_animals(np.arange(animals), first) for name, design in designs.items()}
        return rates_of(np, forms, predictors, values, effects)

    if layout.traits.is_closed:
        return _in_closed_population(rates_if_marked_at(start), (len(time), animals), rng)

    code = rng.integers(len(layout.states), size=animals) + 1
    if "entry" in designs:
        start = np.zeros_like(start)
        code = np.zeros_like(code)
    released = code * (time == start)
    has_started = time >= start

    if not layout.traits.has_secondaries:
        chain = layout.traits.chain(np, rates_if_marked_at(start), effort)
        states, codes = follow(chain, released, rng)
        return np.where(has_started, states, _NOT_STARTED), (codes * has_started)[:, None]

    # Until its first sighting an animal stays in the first class of time since marking, as if marked at the end.
    unmarked_rates = rates_if_marked_at(np.full(animals, len(time) - 1))
    unmarked_chain = layout.traits.chain(np, unmarked_rates, effort)
    states, _ = follow(unmarked_chain, released, rng)
    states = np.where(has_started, states, _NOT_STARTED)
    p_star = np.reshape(unmarked_chain.detection[PRESENT], (len(time), -1))
    is_met = (states == PRESENT) & (rng.random(states.shape) < p_star)
    if marked_at_start:
        is_met = time == start

    # From its first sighting on, its life is drawn again with the rates of a marked animal.
    first = is_met.argmax(axis=0)
    is_marked = is_met.cumsum(axis=0) > 0
    rates = rates_if_marked_at(first)
    marking = (is_marked & (time == first)).astype(int)
    later_states, codes = follow(layout.traits.chain(np, rates, effort), marking, rng)
    looked_by_animal = np.broadcast_to(looked[..., None], (*looked.shape, animals))
    seen = within_primaries(rates, looked_by_animal, is_marked & (codes > 0), rng)
    return np.where(is_marked, later_states, states), seen.astype(int)


def _in_closed_population(
    rates: Arrays, shape: tuple[int, int], rng: np.random.Generator
) -> tuple[np.ndarray, np.ndarray]:
    """Return what `lives` does for a closed population, whose one abundance needs states at just one time.

    `shape` is the numbers of occasions and of animals.
    """
    looked = np.ones(shape)
    never_seen = np.prod(1 - rates["detection"][:, 0, 0, 0, 0] * looked, axis=0)
    is_met = rng.random(len(never_seen)) >= never_seen
    seen = within_closed_study(rates, looked, is_met, rng)
    return np.full((1, len(is_met)), PRESENT), seen[:, None].astype(int)
