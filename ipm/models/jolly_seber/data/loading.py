"""Read the data, refuse what contradicts itself or the model, and cut them back to an earlier year."""

from collections import Counter
from dataclasses import replace
from pathlib import Path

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

_CARCASSES_TO_TELL = 5


def load(config: JollySeberConfig) -> JollySeberObservations:
    files, model, remarks = config.data, config.model, Remarks()
    regime, empty, calves, births, with_deaths = None, 0, None, None, model.found_deaths != "ignore"
    if files.noaa_rdata is not None:
        _refuse_beside_noaa(config)
        path = files.noaa_rdata
        catalogue, regime, empty, remarks.notes = noaa.read_noaa(files.source("noaa_rdata"), files.first_year)
        _check_animals(catalogue, path)
        has_deaths = bool((catalogue.found | catalogue.found_late).any())
        catalogue = catalogue if with_deaths else noaa.without_deaths(catalogue)
    elif files.histories is not None:
        path, histories = files.histories, files.read_histories(keep_unseen=True)
        remarks.add(histories)
        source = files.source("individuals") if files.individuals else None
        catalogue, has_deaths = build_catalogue(histories, source, remarks, with_deaths=with_deaths)
        _check_animals(catalogue, path)
        if histories.groups is not None or len(histories.covariates.columns):
            mend = "Give sex and birth in data.individuals."
            remarks.notes.append(f"Groups are pooled and covariates are not used. {mend}")
    else:
        raise InputError("no sightings are given", "data", "Set data.noaa_rdata or data.histories.")
    if model.found_deaths == "recovery":
        catalogue = _without_carcass_sightings(catalogue, remarks)
    if has_deaths and not with_deaths:
        remarks.notes.append("Found deaths are left out, since model.found_deaths is ignore.")
    if model.last_year not in (None, catalogue.years[-1]):
        catalogue = _ending_in(
            config, catalogue, int(model.last_year or 0), "model.last_year", "Choose another year."
        )
        remarks.notes.append(f"All that was learnt after {model.last_year} is left out (model.last_year).")
    _check_years(catalogue, path)
    model.check_periods(catalogue.years[0], catalogue.years[-1])

    if model.entry == "births":
        if files.births is None:
            mend = "Set data.births to a table of year and births, or use model.entry: free."
            raise InputError("entry: births needs the counted births", "data.births", mend)
        calves, births = read_births(files.source("births"), catalogue, remarks)
        _check_entries(config, catalogue, births, path)
    in_files = len(catalogue)
    if model.ageing == "estimated":
        catalogue = _without_unmet(catalogue, remarks, calves_identified=model.calves_identified)
    has_unmet = len(catalogue) < in_files
    regime, said = _regime(config, catalogue, regime), (tuple(remarks.notes), tuple(remarks.cautions))
    data = JollySeberObservations(
        catalogue, catalogue, regime, births, empty, *said, calves, has_deaths, has_unmet
    )
    _check_augmentation(config, data)
    return data


def years(config: JollySeberConfig, data: JollySeberObservations) -> list[int]:
    return data.catalogue.years[data.catalogue.surveyed].tolist()


def truncate(config: JollySeberConfig, data: JollySeberObservations, year: int) -> JollySeberObservations:
    if year >= data.catalogue.years[-1]:
        return data
    cut = data.cut_to(_ending_in(config, data.catalogue, year, "--peels", "Use fewer peels."))
    _check_augmentation(config, cut)
    return cut


def _ending_in(config: JollySeberConfig, animals: Catalogue, year: int, key: str, mend: str) -> Catalogue:
    identified, last = config.model.calves_identified, animals.years[-1]
    if year > last:
        mend = "Remove it. To look ahead, use 'ipm project'."
        raise InputError(f"is {year}, but the sightings end in {last}", key, mend)
    too_early = year < animals.first_year + MIN_YEARS - 1
    if too_early or not (cut := animals.as_of(year, calves_identified=identified)).seen.any():
        raise InputError(f"too few years of sightings are left by {year}", key, mend)
    if not cut.surveyed[-1]:
        raise InputError(f"the fit would end in {year}, which has no survey", key, mend)
    if not identified and animals.seen[animals.earliest_entry == animals.length - 1].any():
        problem = f"is false, so an earlier fit would drop its last calves, yet those of {last} were seen"
        raise InputError(problem, "model.calves_identified", "Set it to true.")
    return cut


def _without_carcass_sightings(animals: Catalogue, remarks: Remarks) -> Catalogue:
    """If every animal found dead is marked as seen in that year, the mark may be the carcass, and says nothing."""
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
    for key in ("histories", "individuals", "year_start"):
        if getattr(config.data, key) is not None:
            mend = "Remove it, or data.noaa_rdata."
            raise InputError("NOAA's file already holds this", f"data.{key}", mend)
    if config.model.survival.adult_age > noaa.ADULT_AGE:
        mend = f"Use {noaa.ADULT_AGE} or less, or give birth years in data.individuals."
        problem = f"the ages in NOAA's file stop at {noaa.ADULT_AGE}"
        raise InputError(problem, "model.survival.adult_age", mend)


def _check_years(catalogue: Catalogue, path: Path) -> None:
    if catalogue.length < MIN_YEARS or catalogue.surveyed.sum() < 2 or not catalogue.seen.any():
        mend = f"Give at least {MIN_YEARS} years, with sightings in two or more."
        raise InputError("there are too few years of sightings to estimate abundance", path, mend)
    if not catalogue.surveyed[-1]:
        problem = f"the last year, {catalogue.years[-1]}, has no survey, so its abundance would come from the priors"
        raise InputError(problem, path, "Remove that year. To look ahead, use 'ipm project'.")


def _check_animals(catalogue: Catalogue, path: Path) -> None:
    for name, times in Counter(catalogue.ids.tolist()).most_common(1):
        if times > 1:
            raise InputError(f"animal {name} is listed {times} times", path, "Keep one row for each animal.")
    for year, bound, sign, words in (
        (catalogue.first_alive, catalogue.earliest_entry, -1, "before its birth in"),
        (catalogue.last_alive, catalogue.latest_alive, 1, "after its death in"),
    ):
        if (wrong := sign * (year - bound) > 0).any():
            i, start = wrong.argmax(), catalogue.first_year
            event = f"{'seen' if catalogue.seen[i, year[i]] else 'known alive'} in {start + year[i]}"
            problem = f"animal {catalogue.ids[i]} was {event}, {words} {start + bound[i]}"
            raise InputError(problem, path, "Correct the sighting or the state in z.")


def _check_entries(config: JollySeberConfig, animals: Catalogue, births: np.ndarray, path: Path) -> None:
    """Each animal needs a year in which it can have entered."""
    year, last = np.arange(animals.length), animals.length - 1
    can_enter = animals.may_be_alive() & (year <= animals.first_alive[:, None]) & ((births > 0) | (year == 0))
    if not config.model.calves_identified:
        can_enter[:, last] &= ~animals.seen[:, last]
    for i in np.flatnonzero(~can_enter.any(axis=1)):
        start, end = animals.years[[animals.earliest_entry[i], animals.first_alive[i]]]
        problem = f"entered between {start} and {end}, but no births that it can be were counted"
        mend = "Correct the births, or use model.entry: free."
        if animals.earliest_entry[i] == last:
            problem = f"was born and seen in {end}, but calves of the last year cannot be identified"
            mend = "Leave out that year's calves, or set model.calves_identified: true."
        raise InputError(f"animal {animals.ids[i]} {problem}", path, mend)


def _check_augmentation(config: JollySeberConfig, data: JollySeberObservations) -> None:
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
    known, highest = int(data.catalogue.known_alive()[0]), config.priors.entry.limits[1]
    if known > size * highest + 4 * np.sqrt(size * highest) + 1:
        raise InputError(
            f"allows about {size * highest:,.0f} animals in {data.catalogue.first_year}, at most {highest:g} of the "
            f"{size:,} histories, but {known:,} are known to be alive then",
            "priors.entry",
            "Write priors: {entry: {dist: uniform, lower: 0, upper: 1}}.",
        )


def _regime(config: JollySeberConfig, catalogue: Catalogue, in_file: np.ndarray | None) -> np.ndarray:
    setting, years = config.model.survival.regime, catalogue.years
    if setting is False:
        return np.zeros(len(years))
    if setting is True:
        return (years >= DEFAULT_REGIME_YEAR).astype(float) if in_file is None else in_file[: len(years)]
    if not years[0] < setting < years[-1]:
        problem = f"a regime from {setting} does not divide the years {years[0]} to {years[-1]}"
        raise InputError(problem, "model.survival.regime", f"Use {years[1]} to {years[-2]}, or false.")
    return (years >= setting).astype(float)


def rows(config: JollySeberConfig, key: str) -> list[str]:
    if key != "noaa_rdata":
        return defaults.rows(config, key)
    return noaa.read_noaa(config.data.source(key), config.data.first_year).catalogue.as_text()
