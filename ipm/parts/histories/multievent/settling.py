"""Each history is followed through the states in which the animal could be, whatever the values of the chances.

That finds the histories which the design makes impossible, and the sightings which settle the state, at which the
likelihood can cut a history. A sighting may settle it although several states show its code, if only one of them can be
reached from what went before.
"""

import numpy as np

from ipm.data import Histories, quoted
from ipm.errors import InputError
from ipm.parts.histories.multievent.design import MarksDesign
from ipm.parts.histories.multievent.encounters import NOT_MET, UNSETTLED


def settled_origins(
    design: MarksDesign, histories: Histories, record: np.ndarray, first: np.ndarray, first_origin: np.ndarray
) -> np.ndarray:
    """Follow the states in which each animal could be, and return its origin wherever a sighting leaves only one."""
    starts, moves, shows = _possibilities(design)
    is_death = record > len(design.seen_codes)
    origin = np.full(record.shape, UNSETTLED, np.int16)
    possible = np.zeros((len(record), len(design.states)), bool)
    for year, code in enumerate(record.clip(0).T):
        # A death is from the state at the start of the interval, and a sighting is of the state at its end.
        before = possible
        possible = np.where(is_death[:, year, None], before, before @ moves) & shows[code]
        is_impossible = (code > 0) & ~possible.any(axis=1)
        if is_impossible.any():
            animal = int(is_impossible.argmax())
            raise _impossible(design, histories, record[animal], animal, year, before[animal])
        possible[is_death[:, year]] = False

        is_settled = (code > 0) & (possible.sum(axis=1) == 1)
        origin[is_settled, year] = possible[is_settled].argmax(axis=1)
        is_new = first == year
        origin[is_new, year] = first_origin[is_new]
        possible[is_new] = starts[first_origin[is_new]]
    return origin


def _possibilities(design: MarksDesign) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """Say what can happen at all, as masks of (origin, state), (state, next state) and (code from 1, state)."""
    state = design.states.index
    starts = np.eye(len(design.origins), len(design.states), dtype=bool)
    moves = np.zeros((len(design.states), len(design.states)), bool)
    shows = np.zeros((len(design.codes) + 1, len(design.states)), bool)
    shows[NOT_MET] = True
    for chance in design.chances:
        if chance.role == "first":
            starts[design.origins.index((chance.owner, chance.code)), state(chance.target)] = True
        elif chance.role == "to":
            moves[state(chance.owner), state(chance.target)] = True
        else:
            shows[design.codes.index(chance.target) + 1, state(chance.owner)] = True
    return starts, moves, shows


def _impossible(
    design: MarksDesign, histories: Histories, record: np.ndarray, animal: int, year: int, before: np.ndarray
) -> InputError:
    """Explain why no path through the states gives an animal's code in `year`. `before` has its previous states."""
    years = histories.years
    event = f"the code {quoted(design.codes[record[year] - 1])} in {years[year]}"
    deaths = np.flatnonzero(record[:year] > len(design.seen_codes))
    if len(deaths):
        problem = f"the history is impossible: {event} follows the death that is coded in {years[deaths[0]]}"
        return histories.error(animal, problem, "Correct the row.")
    states = [name for name, is_possible in zip(design.states, before, strict=True) if is_possible]
    earlier = f"an animal that is {' or '.join(states)}" if states else "an animal that cannot be alive"
    problem = f"the history is impossible: no chance leads to {event} from {earlier} in {years[year] - 1}"
    return histories.error(
        animal, problem, "Correct the row, or the to, seen and found of model.marks.states."
    )
