"""One file of marked animals, checked against the design and laid on the years of the model.

The reader of histories knows no model, and takes any code for a state. Here each code gets its meaning, and each
history is followed through the states in which the animal could be. That finds the histories which the design makes
impossible, and the sightings which settle the state, at which the likelihood can cut a history.
"""

from dataclasses import dataclass, replace
from typing import Self

import numpy as np

from ipm.cautions import Caution
from ipm.config.reading import Source
from ipm.data import Design, Histories, read_histories
from ipm.data.wording import counted, listed, quoted
from ipm.errors import InputError
from ipm.parts.histories.multievent.design import ANY_CODE, MarksDesign

# An animal's record in a year is the number of its code, from 1, or one of these.
NOT_MET = 0
NOT_SOUGHT = -1  # nothing would have been recorded, whether the animal was alive or dead
ONLY_DEAD_SOUGHT = -2  # a death would have been recorded if it was found, but nobody looked for the living

UNSETTLED = -1


@dataclass(frozen=True, eq=False)
class Encounters:
    """These are the animals of one file, each from its first release in the years of the model.

    record: (animal, year), what followed that release. It is `NOT_MET` up to and including the release.
    origin: (animal, year), the place in `design.origins` of an animal that is released in a known state or mixture.
        Elsewhere it is `UNSETTLED`.
    effort: (year), the record of an animal that is not met, unless its own history says that it was not sought.
    lost: (animal), whether it was not released after its last sighting.
    first_code: (animal), the code of its first sighting, or "" if that came before the years of the model.
    is_m_array: whether each "animal" is one release in an m-array, which is followed only to its next sighting.
    """

    key: str
    record: np.ndarray
    origin: np.ndarray
    effort: np.ndarray
    lost: np.ndarray
    first_code: np.ndarray
    ids: np.ndarray
    is_m_array: bool
    notes: list[str]
    cautions: list[Caution]

    @property
    def first(self) -> np.ndarray:
        """Give each animal's year of first release, counted from 0."""
        return (self.origin != UNSETTLED).argmax(axis=1)

    def before(self, stop: int) -> Self:
        """Return the same animals with nothing sought in the year `stop`, counted from 0, or after it."""
        is_later = np.arange(len(self.effort)) >= stop
        return replace(
            self,
            record=np.where(is_later, NOT_SOUGHT, self.record).astype(np.int8),
            effort=np.where(is_later, NOT_SOUGHT, self.effort).astype(np.int8),
            lost=self.lost & ~(self.record[:, is_later] > 0).any(axis=1),
        )


def read_encounters(design: MarksDesign, key: str, source: Source, years: np.ndarray) -> Encounters:
    """Read one file, or raise an `InputError` that names the row which the design cannot explain."""
    histories = _read_by_year(design, source, years)
    notes = []
    first = histories.seen.argmax(axis=1)
    names = np.array(histories.state_names, dtype=object)
    first_code = names[histories.state[np.arange(len(first)), first] - 1]
    first_origin = _first_origins(design, key, histories, first_code)
    effort = _effort(design, histories)
    if (effort == ONLY_DEAD_SOUGHT).any():
        notes.append(
            f"Only deaths are recorded in {listed(histories.years[effort == ONLY_DEAD_SOUGHT])}, so an animal that "
            "was not looked for then is still known not to have been found dead."
        )
    record = _record(design, histories, first, effort)
    origin = _origins(design, histories, record, first, first_origin)

    # An animal that was marked before the model's years joins at its first sighting in them that settles its state.
    place = histories.years - years[0]
    is_inside = (place >= 0) & (place < len(years))
    if not is_inside.all():
        notes.append(f"Left out, as outside model.years: {listed(histories.years[~is_inside])}.")

    def on_model_years(values: np.ndarray, elsewhere: int) -> np.ndarray:
        laid = np.full((*values.shape[:-1], len(years)), elsewhere, values.dtype)
        laid[..., place[is_inside]] = values[..., is_inside]
        return laid

    lost = histories.lost & ~histories.seen[:, place >= len(years)].any(axis=1)
    origin = on_model_years(origin, UNSETTLED)
    is_following = np.cumsum(origin != UNSETTLED, axis=1) > (origin != UNSETTLED)
    record = on_model_years(record, NOT_SOUGHT) * is_following
    is_early = place[first] < 0
    kept = (origin != UNSETTLED).any(axis=1)
    if histories.is_m_array:
        kept &= ~is_early
    elif is_early.any():
        notes.append(
            f"Marked before {years[0]}: {counted(int(is_early.sum()), 'animal')}. Each counts only from a later "
            f"sighting that settles its state, which leaves {int((is_early & kept).sum()):,} of them."
        )
    if not kept.any():
        problem = f"no animal is released in the model's years, {years[0]} to {years[-1]}"
        raise InputError(problem, source.path, "Correct model.years, or remove this file.")
    return Encounters(
        key=key,
        record=record[kept],
        origin=origin[kept],
        effort=on_model_years(effort, NOT_SOUGHT),
        lost=lost[kept],
        first_code=np.where(is_early, "", first_code)[kept],
        ids=np.array(histories.ids, dtype=object)[kept],
        is_m_array=histories.is_m_array,
        notes=histories.notes + [f"{source.path.name}: {note}" for note in notes],
        cautions=histories.cautions + _pooled_first_codes(design, key, histories, first_code),
    )


def _read_by_year(design: MarksDesign, source: Source, years: np.ndarray) -> Histories:
    """Read the file with whatever codes it has. One that carries no years must have an occasion for each year."""
    histories = _read(design, source, None)
    if histories.labelled:
        return histories
    if len(histories.times) != len(years):
        raise InputError(
            f"the file carries no years, and has {counted(len(histories.times), 'occasion')} where the model has "
            f"{counted(len(years), 'year')}",
            source.path,
            "Save it as a table with a column for each year, or pad each history with a dot for each year it lacks.",
        )
    return _read(design, source, int(years[0]))


def _read(design: MarksDesign, source: Source, first_year: int | None) -> Histories:
    """Read the file. Plain histories, seen or not, take an empty year for one with no survey, as they do in `cjs`."""
    expected = Design(states=())
    histories = read_histories(source, first_year=first_year, design=expected, m_array_refusal=None)
    is_plain = design.codes == ("1",) and not histories.is_m_array
    has_empty_year = (histories.surveyed & ~histories.seen.any(axis=0)).any()
    if is_plain and has_empty_year and source.options.empty_years is None:
        options = source.options.model_copy(update={"empty_years": "no_survey"})
        return read_histories(replace(source, options=options), first_year=first_year, design=expected)
    return histories


def _first_origins(design: MarksDesign, key: str, histories: Histories, first_code: np.ndarray) -> np.ndarray:
    """Return the place in `design.origins` of each animal at its first sighting."""
    origins = np.zeros(len(first_code), np.int16)
    for code in dict.fromkeys(first_code):
        has_code = first_code == code
        animal = int(has_code.argmax())
        if code in design.found_codes and not histories.is_m_array:
            problem = f"the history starts with {quoted(code)}, which is the code of a death"
            raise histories.error(
                animal, problem, "Add the sighting at which it was marked, or remove the row."
            )
        origin = design.origin_of(key, code)
        if origin is None:
            covered = listed(map(quoted, design.first_origins(key))) or "none"
            problem = (
                f"the history starts with {quoted(code)}, for which model.marks.first.{key} gives no state"
            )
            raise histories.error(
                animal, problem, f"Add that code, or correct the row. The codes there: {covered}."
            )
        origins[has_code] = origin
    return origins


def _pooled_first_codes(
    design: MarksDesign, key: str, histories: Histories, first_code: np.ndarray
) -> list[Caution]:
    """Doubt a design that starts all of a file's animals alike, although the file tells them apart."""
    named = design.first_origins(key)
    pooled = sorted(set(first_code) - set(named))
    if ANY_CODE not in named or len(pooled) < 2:
        return []
    message = (
        f"{histories.path.name}: the histories start with the codes {listed(map(quoted, pooled))}, but "
        f"model.marks.first.{key} starts them all alike. Give each first code its state."
    )
    return [Caution.of("data", "first_codes", message)]


def _effort(design: MarksDesign, histories: Histories) -> np.ndarray:
    """Say by year what the file could record. A column of nothing but deaths and dots had no survey of the living."""
    is_death = np.isin(("", *histories.state_names), design.found_codes)[histories.state]
    is_unsought = histories.missed | is_death
    has_only_deaths = is_unsought.all(axis=0) & is_death.any(axis=0) & histories.missed.any(axis=0)
    effort = np.where(has_only_deaths, ONLY_DEAD_SOUGHT, NOT_MET)
    return np.where(histories.surveyed, effort, NOT_SOUGHT).astype(np.int8)


def _record(design: MarksDesign, histories: Histories, first: np.ndarray, effort: np.ndarray) -> np.ndarray:
    """Return each animal's record after its first sighting, by the years of the file."""
    names = histories.state_names
    if histories.is_m_array and len(design.codes) == 1:
        names = design.codes  # an m-array has no codes of its own
    numbers = [design.codes.index(name) + 1 if name in design.codes else NOT_MET for name in names]
    record = np.array([NOT_MET, *numbers], np.int8)[histories.state]
    is_later = np.arange(len(effort)) > first[:, None]

    is_unknown = is_later & histories.seen & (record == NOT_MET)
    if is_unknown.any():
        animal, year = np.argwhere(is_unknown)[0]
        code = names[histories.state[animal, year] - 1]
        problem = f"the code {quoted(code)} in {histories.years[year]} is in no state's seen or found"
        known = listed(map(quoted, design.codes)) or "none"
        mend = f"Correct it, or add it under model.marks.states. The codes there: {known}."
        raise histories.error(animal, problem, mend)
    unsought = np.where(effort == ONLY_DEAD_SOUGHT, ONLY_DEAD_SOUGHT, NOT_SOUGHT)
    return (np.where(histories.missed, unsought, record) * is_later).astype(np.int8)


def _origins(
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
