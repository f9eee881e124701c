"""Read the data, refuse what contradicts itself or the model, and cut them back to an earlier year."""

from collections import Counter
from dataclasses import replace
from pathlib import Path
from typing import NamedTuple

import numpy as np

from ipm.data import check_histories_size, counted, listed
from ipm.errors import InputError
from ipm.models import defaults
from ipm.models.jolly_seber.config import DEFAULT_REGIME_YEAR, JollySeberConfig
from ipm.models.jolly_seber.data import noaa
from ipm.models.jolly_seber.data.ageing import listed_unmet
from ipm.models.jolly_seber.data.births import read_births
from ipm.models.jolly_seber.data.catalogue import Catalogue
from ipm.models.jolly_seber.data.individuals import build_catalogue
from ipm.models.jolly_seber.data.records import JollySeberObservations
from ipm.parts.remarks import Remarks

MIN_YEARS = 3

_CARCASSES_TO_TELL = 5  # with fewer dated deaths, all might have been seen alive in their last year by chance


class _AnimalsRead(NamedTuple):
    """What the files of sightings hold, in either form."""

    catalogue: Catalogue
    path: Path  # the file to name in an error
    has_deaths: bool  # the files know of a death, even if the catalogue leaves it out
    regime: np.ndarray | None = None  # only NOAA's file has this
    empty_histories: int = 0  # and these


def load(config: JollySeberConfig) -> JollySeberObservations:
    """Read and check all the data, and leave out what the config says to."""
    files = config.data
    model = config.model
    remarks = Remarks()
    with_deaths = model.found_deaths != "ignore"
    if files.noaa_rdata is not None:
        read = _from_noaa(config, files.noaa_rdata, remarks, with_deaths=with_deaths)
    elif files.histories is not None:
        read = _from_tables(config, files.histories, remarks, with_deaths=with_deaths)
    else:
        raise InputError("no sightings are given", "data", "Set data.noaa_rdata or data.histories.")

    catalogue = read.catalogue
    if model.found_deaths == "recovery":
        catalogue = _without_carcass_sightings(catalogue, remarks)
    if read.has_deaths and not with_deaths:
        remarks.notes.append("Found deaths are left out, since model.found_deaths is ignore.")
    if model.last_year is not None and model.last_year != catalogue.years[-1]:
        catalogue = _ending_in(config, catalogue, model.last_year, "model.last_year", "Choose another year.")
        remarks.notes.append(f"All that was learnt after {model.last_year} is left out (model.last_year).")
    _check_years(catalogue, read.path)
    model.check_periods(catalogue.years[0], catalogue.years[-1])

    calves = None
    births = None
    if model.entry == "births":
        if files.births is None:
            mend = "Set data.births to a table of year and births, or use model.entry: free."
            raise InputError("entry: births needs the counted births", "data.births", mend)
        calves, births = read_births(files.source("births"), catalogue, remarks)
        _check_entries(config, catalogue, births, read.path)

    in_files = len(catalogue)
    if model.ageing == "estimated":
        catalogue = _without_unmet(catalogue, remarks, calves_identified=model.calves_identified)
    data = JollySeberObservations(
        catalogue=catalogue,
        whole=catalogue,
        regime=_regime(config, catalogue, read.regime),
        births=births,
        empty_histories=read.empty_histories,
        notes=tuple(remarks.notes),
        cautions=tuple(remarks.cautions),
        calves=calves,
        has_deaths=read.has_deaths,
        has_unmet=len(catalogue) < in_files,
    )
    _check_augmentation(config, data)
    return data


def _from_noaa(config: JollySeberConfig, path: Path, remarks: Remarks, *, with_deaths: bool) -> _AnimalsRead:
    _refuse_beside_noaa(config)
    catalogue, regime, empty, notes = noaa.read_noaa(config.data.source("noaa_rdata"), config.data.first_year)
    remarks.notes += notes
    _check_animals(catalogue, path)
    has_deaths = bool((catalogue.found | catalogue.found_late).any())
    if not with_deaths:
        catalogue = noaa.without_deaths(catalogue)
    return _AnimalsRead(catalogue, path, has_deaths, regime, empty)


def _from_tables(
    config: JollySeberConfig, path: Path, remarks: Remarks, *, with_deaths: bool
) -> _AnimalsRead:
    files = config.data
    histories = files.read_histories(keep_unseen=True)
    remarks.add(histories)
    individuals = files.source("individuals") if files.individuals else None
    catalogue, has_deaths = build_catalogue(histories, individuals, remarks, with_deaths=with_deaths)
    _check_animals(catalogue, path)
    if histories.groups is not None or len(histories.covariates.columns):
        mend = "Give sex and birth in data.individuals."
        remarks.notes.append(f"Groups are pooled and covariates are not used. {mend}")
    return _AnimalsRead(catalogue, path, has_deaths)


def years(config: JollySeberConfig, data: JollySeberObservations) -> list[int]:
    """List the years in which a retrospective can end, which are those with a survey."""
    return data.catalogue.years[data.catalogue.surveyed].tolist()


def truncate(config: JollySeberConfig, data: JollySeberObservations, year: int) -> JollySeberObservations:
    """Return the data as they stood in this year, for a peel of a retrospective."""
    if year >= data.catalogue.years[-1]:
        return data
    cut = data.cut_to(_ending_in(config, data.catalogue, year, "--peels", "Use fewer peels."))
    _check_augmentation(config, cut)
    return cut


def _ending_in(config: JollySeberConfig, animals: Catalogue, year: int, key: str, mend: str) -> Catalogue:
    """Return the catalogue as it stood in this year, or refuse if that cannot be fitted.

    `key` is the setting that asked for the year, and `mend` says how to change it.
    """
    identified = config.model.calves_identified
    last = animals.years[-1]
    if year > last:
        mend = "Remove it. To look ahead, use 'ipm project'."
        raise InputError(f"is {year}, but the sightings end in {last}", key, mend)
    years_left = year - animals.first_year + 1
    cut = animals.as_of(year, calves_identified=identified) if years_left >= MIN_YEARS else None
    if cut is None or not cut.seen.any():
        raise InputError(f"too few years of sightings are left by {year}", key, mend)
    if not cut.surveyed[-1]:
        raise InputError(f"the fit would end in {year}, which has no survey", key, mend)
    if not identified and animals.seen[animals.earliest_entry == animals.length - 1].any():
        problem = f"is false, so an earlier fit would drop its last calves, yet those of {last} were seen"
        raise InputError(problem, "model.calves_identified", "Set it to true.")
    return cut


def _without_carcass_sightings(animals: Catalogue, remarks: Remarks) -> Catalogue:
    """Leave out the marks in the years of death, if every animal with such a year has one.

    The mark may then be of the carcass, which says nothing about how easily the living are seen.
    """
    then = animals.year_of_death()
    if then.sum() < _CARCASSES_TO_TELL or not animals.seen[then].all():
        return animals
    remarks.notes.append(
        f"Each of the {counted(int(then.sum()), 'animal')} with a year of death is marked as seen in it. That may "
        "be the carcass, so those marks do not count as sightings."
    )
    return replace(animals, seen=animals.seen & ~then, missed=animals.missed | then)


def _without_unmet(animals: Catalogue, remarks: Remarks, *, calves_identified: bool) -> Catalogue:
    """Leave out the animals that are listed only for their entry. The empty histories stand for them."""
    unmet = listed_unmet(animals, calves_identified=calves_identified)
    if unmet.any():
        remarks.notes.append(
            f"Left out {counted(int(unmet.sum()), 'animal')} never seen, and known only from the year of entry: "
            f"{listed(animals.ids[unmet])}. With model.ageing: estimated, the empty histories stand for such animals."
        )
    return animals.select(~unmet)


def _refuse_beside_noaa(config: JollySeberConfig) -> None:
    """Refuse the settings that conflict with what NOAA's file holds."""
    for key in ("histories", "individuals", "year_start"):
        if getattr(config.data, key) is not None:
            mend = "Remove it, or data.noaa_rdata."
            raise InputError("NOAA's file already holds this", f"data.{key}", mend)
    if config.model.survival.adult_age > noaa.ADULT_AGE:
        mend = f"Use {noaa.ADULT_AGE} or less, or give birth years in data.individuals."
        problem = f"the ages in NOAA's file stop at {noaa.ADULT_AGE}"
        raise InputError(problem, "model.survival.adult_age", mend)


def _check_years(catalogue: Catalogue, path: Path) -> None:
    """Refuse a study that is too short, or whose last year has no survey."""
    if catalogue.length < MIN_YEARS or catalogue.surveyed.sum() < 2 or not catalogue.seen.any():
        mend = f"Give at least {MIN_YEARS} years, with sightings in two or more."
        raise InputError("there are too few years of sightings to estimate abundance", path, mend)
    if not catalogue.surveyed[-1]:
        problem = f"the last year, {catalogue.years[-1]}, has no survey, so its abundance would come from the priors"
        raise InputError(problem, path, "Remove that year. To look ahead, use 'ipm project'.")


def _check_animals(catalogue: Catalogue, path: Path) -> None:
    """Refuse a repeated ID, and an animal that was alive before its birth or after its death."""
    times = Counter(catalogue.ids.tolist())
    if len(times) < len(catalogue):
        name = max(times, key=times.__getitem__)
        raise InputError(
            f"animal {name} is listed {times[name]} times", path, "Keep one row for each animal."
        )

    too_early = catalogue.first_alive < catalogue.earliest_entry
    too_late = catalogue.last_alive > catalogue.latest_alive
    for wrong, year, words, bound in (
        (too_early, catalogue.first_alive, "before its birth in", catalogue.earliest_entry),
        (too_late, catalogue.last_alive, "after its death in", catalogue.latest_alive),
    ):
        if wrong.any():
            i = wrong.argmax()
            start = catalogue.first_year
            event = "seen" if catalogue.seen[i, year[i]] else "known alive"
            problem = (
                f"animal {catalogue.ids[i]} was {event} in {start + year[i]}, {words} {start + bound[i]}"
            )
            raise InputError(problem, path, "Correct the sighting or the state in z.")


def _check_entries(config: JollySeberConfig, animals: Catalogue, births: np.ndarray, path: Path) -> None:
    """Refuse an animal that has no year in which it can have entered: the first, or one with counted births."""
    year = np.arange(animals.length)
    last = animals.length - 1
    has_entries = (births > 0) | (year == 0)
    can_enter = animals.may_be_alive() & (year <= animals.first_alive[:, None]) & has_entries
    if not config.model.calves_identified:
        can_enter[:, last] &= ~animals.seen[:, last]
    impossible = ~can_enter.any(axis=1)
    if not impossible.any():
        return

    i = impossible.argmax()
    start = animals.years[animals.earliest_entry[i]]
    end = animals.years[animals.first_alive[i]]
    if animals.earliest_entry[i] == last:
        problem = f"was born and seen in {end}, but calves of the last year cannot be identified"
        mend = "Leave out that year's calves, or set model.calves_identified: true."
    else:
        problem = f"entered between {start} and {end}, but no births that it can be were counted"
        mend = "Correct the births, or use model.entry: free."
    raise InputError(f"animal {animals.ids[i]} {problem}", path, mend)


def _check_augmentation(config: JollySeberConfig, data: JollySeberObservations) -> None:
    """Refuse an M that is too large to hold, or too small for the births or for the first year's known animals."""
    empty = data.augmentation(config.model)
    size = len(data.catalogue) + empty
    check_histories_size(max(len(data.catalogue), empty), data.catalogue.length, "model.augmentation")
    if data.births is not None and data.births.sum() >= size:
        raise InputError(
            f"the augmentation is too small: {len(data.catalogue):,} known animals and {empty:,} empty "
            f"histories leave no room for {data.births.sum():,.0f} births",
            "model.augmentation",
            f"Set it to {data.ample_augmentation()} or more.",
        )
    known = int(data.catalogue.known_alive()[0])
    _, highest = config.priors.entry.limits
    most_expected = size * highest
    if known > most_expected + 4 * np.sqrt(most_expected) + 1:
        raise InputError(
            f"allows about {most_expected:,.0f} animals in {data.catalogue.first_year}, at most {highest:g} of the "
            f"{size:,} histories, but {known:,} are known to be alive then",
            "priors.entry",
            "Write priors: {entry: {dist: uniform, lower: 0, upper: 1}}.",
        )


def _regime(config: JollySeberConfig, catalogue: Catalogue, in_file: np.ndarray | None) -> np.ndarray:
    """Return, by year, 1 if the interval that it starts is in the later regime of survival, and 0 if not."""
    setting = config.model.survival.regime
    years = catalogue.years
    if setting is False:
        return np.zeros(len(years))
    if setting is True:
        return (years >= DEFAULT_REGIME_YEAR).astype(float) if in_file is None else in_file[: len(years)]
    if not years[0] < setting < years[-1]:
        problem = f"a regime from {setting} does not divide the years {years[0]} to {years[-1]}"
        raise InputError(problem, "model.survival.regime", f"Use {years[1]} to {years[-2]}, or false.")
    return (years >= setting).astype(float)


def rows(config: JollySeberConfig, key: str) -> list[str]:
    """Return a data file as lines of text, to compare between runs. NOAA's binary file gives a line for each whale."""
    if key != "noaa_rdata":
        return defaults.rows(config, key)
    return noaa.read_noaa(config.data.source(key), config.data.first_year).catalogue.as_text()
