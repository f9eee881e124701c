"""A file of marked animals is opened in whatever layout it has, and comes back as one code for each animal and year."""

from dataclasses import replace
from typing import NamedTuple

import numpy as np

from ipm.config.reading import Source
from ipm.data import Design, Histories, counted, read_histories
from ipm.errors import InputError
from ipm.parts.histories.multievent.design import MarksDesign

_ANY_CODES = Design(states=(), checks_codes=True)
_SEEN_OR_NOT = Design()
_LIVE_AND_DEAD = Design(deaths=True)


class Dating(NamedTuple):
    """These are the keys `data.first_year`, for files that carry no years, and `data.year_start`, for dated ones."""

    first_year: int | None = None
    year_start: str | None = None


def open_histories(design: MarksDesign, source: Source, years: np.ndarray, dating: Dating) -> Histories:
    """Read a file by year. One that carries no years starts with the model, if it has an occasion for each year."""
    expected, histories = _in_its_layout(design, source, dating)
    first_year = None
    if not histories.labelled:
        first_year = dating.first_year or int(years[0])
        occasions = len(histories.times)
        if dating.first_year is None and len(years) not in (occasions, occasions + int(expected.deaths)):
            problem = (
                f"carries no years, and has {counted(occasions, 'occasion')} where the model has {len(years)}"
            )
            raise InputError(problem, source.path, "Set data.first_year to the year of its first occasion.")

    # Plain histories, seen or not, take an empty year for one with no survey, as they do in kind cjs.
    is_plain = design.codes == ("1",) and not histories.is_m_array
    has_empty_year = (histories.surveyed & ~histories.seen.any(axis=0)).any()
    is_unsurveyed = is_plain and has_empty_year and source.options.empty_years is None
    if is_unsurveyed:
        source = replace(source, options=source.options.model_copy(update={"empty_years": "no_survey"}))
    if is_unsurveyed or first_year is not None:
        histories = _read(source, expected, dating._replace(first_year=first_year))
    return _with_deaths_coded(histories, design.found_codes[0]) if expected.deaths else histories


def _read(source: Source, expected: Design, dating: Dating) -> Histories:
    return read_histories(
        source,
        first_year=dating.first_year,
        year_start=dating.year_start,
        design=expected,
        m_array_refusal=None,
    )


def _in_its_layout(design: MarksDesign, source: Source, dating: Dating) -> tuple[Design, Histories]:
    """Read the file as codes, or as MARK's live and dead encounters (LDLD), and say which it was.

    LDLD is tried only for a design with one code for a death, and a file that shows neither years nor that code. Live
    sightings are hardly ever possible as LDLD, where a 1 in an even place must end the history.
    """
    dating = dating._replace(first_year=None)
    could_be_paired = len(design.found_codes) == 1 and design.seen_codes in ((), ("1",))
    try:
        histories = _read(source, _ANY_CODES, dating)
    except InputError:
        if could_be_paired and (paired := _as_live_and_dead(source, dating)):
            return _LIVE_AND_DEAD, paired
        if design.codes != ("1",):
            raise
        return _SEEN_OR_NOT, _read(source, _SEEN_OR_NOT, dating)  # a list of sightings then needs no states
    is_bare = histories.state_names == ("1",) and not histories.labelled and not histories.is_m_array
    if could_be_paired and is_bare and (paired := _as_live_and_dead(source, dating)):
        return _LIVE_AND_DEAD, paired
    return _ANY_CODES, histories


def _as_live_and_dead(source: Source, dating: Dating) -> Histories | None:
    """Return the file as LDLD, or None if it cannot be that or would then have no death."""
    try:
        histories = _read(source, _LIVE_AND_DEAD, dating)
    except InputError:
        return None
    return histories if histories.dead.any() else None


def _with_deaths_coded(histories: Histories, code: str) -> Histories:
    """Put each death of LDLD on the next occasion. That adds one after the last, with no survey of the living."""
    is_found = np.pad(histories.dead, ((0, 0), (1, 0)))
    state = np.where(is_found, 2, np.pad(histories.state, ((0, 0), (0, 1))))
    note = f"{histories.path.name}: Read as live and dead encounters (LDLD). A death has the code {code} a year later."
    return replace(
        histories,
        seen=state > 0,
        state=state,
        state_names=("1", code),
        missed=np.pad(histories.missed, ((0, 0), (0, 1)), constant_values=True) & ~is_found,
        surveyed=np.append(histories.surveyed, False),
        times=np.append(histories.times, histories.times[-1] + 1),
        notes=[*histories.notes, note],
    )
