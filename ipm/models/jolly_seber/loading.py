"""Read the data, refuse what contradicts itself or the model, and say what was understood."""

from collections import Counter
from pathlib import Path

import numpy as np

from ipm.data.limits import check_histories_size
from ipm.data.wording import counted, listed
from ipm.errors import InputError
from ipm.models.jolly_seber import noaa
from ipm.models.jolly_seber.births import read_births
from ipm.models.jolly_seber.catalogue import FEMALE, MALE, UNKNOWN_SEX, Catalogue
from ipm.models.jolly_seber.config import DEFAULT_REGIME_YEAR, JollySeberConfig
from ipm.models.jolly_seber.form import Records
from ipm.models.jolly_seber.individuals import build_catalogue

MIN_YEARS = 3


def load(config: JollySeberConfig) -> Records:
    files, regime, empty, births = config.data, None, 0, None
    warnings: list[str] = []
    if files.noaa_rdata is not None:
        _refuse_beside_noaa(config)
        path = files.noaa_rdata
        catalogue, regime, empty, notes = noaa.read_noaa(files.source("noaa_rdata"), files.first_year)
    elif files.histories is not None:
        path, histories = files.histories, files.read_histories(keep_unseen=True)
        source = files.source("individuals") if files.individuals else None
        catalogue, notes, warnings = build_catalogue(histories, source)
        notes[:0] = [f"{path.name}: {note}" for note in histories.notes]
        if histories.groups is not None or len(histories.covariates.columns):
            notes.append(
                "Groups are pooled and covariates are not used. Give sex and birth in data.individuals."
            )
    else:
        raise InputError("no sightings are given", "data", "Set data.noaa_rdata or data.histories.")
    _check_catalogue(catalogue, path)
    if config.model.entry == "free" and not catalogue.surveyed.all():
        years = ", ".join(map(str, catalogue.years[~catalogue.surveyed]))
        warnings.append(f"With no survey in {years} and free entry, N and entries then lean on priors.entry.")

    if config.model.entry == "births":
        if files.births is None:
            mend = "Set data.births to a table of year and births, or use model.entry: free."
            raise InputError("entry: births needs the counted births", "data.births", mend)
        births, more_notes, more_warnings = read_births(files.source("births"), catalogue)
        notes, warnings = notes + more_notes, warnings + more_warnings
        _check_entries(config, catalogue, births, path)
    elif files.births is not None:
        notes.append(f"{files.births.name} is not used, since model.entry is free.")
    regime = _regime(config, catalogue, regime)
    data = Records(catalogue, catalogue, regime, births, empty, tuple(notes), tuple(warnings))
    _check_augmentation(config, data)
    return data


def truncate(config: JollySeberConfig, data: Records, year: int) -> Records:
    if year >= data.catalogue.years[-1]:
        return data
    earliest = data.catalogue.first_year + MIN_YEARS - 1
    if year < earliest or not (cut := data.as_of(year, config.model)).catalogue.seen.any():
        raise InputError(f"too few years of sightings are left by {year}", mend="Use fewer peels.")
    animals = data.catalogue
    if not cut.catalogue.surveyed[-1]:
        raise InputError(f"a peel would end in {year}, which has no survey", mend="Use fewer peels.")
    if (
        not config.model.calves_identified
        and animals.seen[animals.earliest_entry == animals.length - 1].any()
    ):
        problem = (
            f"is false, so peels would drop their last calves, yet those of {animals.years[-1]} were seen"
        )
        raise InputError(problem, "model.calves_identified", "Set it to true.")
    _check_augmentation(config, cut)
    return cut


def _refuse_beside_noaa(config: JollySeberConfig) -> None:
    for key in ("histories", "individuals", "year_start"):
        if getattr(config.data, key) is not None:
            raise InputError(
                "NOAA's file already holds this", f"data.{key}", "Remove it, or data.noaa_rdata."
            )
    if config.model.survival.adult_age > noaa.ADULT_AGE:
        mend = f"Use {noaa.ADULT_AGE} or less, or give birth years in data.individuals."
        raise InputError(
            f"the ages in NOAA's file stop at {noaa.ADULT_AGE}", "model.survival.adult_age", mend
        )


def _check_catalogue(catalogue: Catalogue, path: Path) -> None:
    if catalogue.length < MIN_YEARS or catalogue.surveyed.sum() < 2 or not catalogue.seen.any():
        mend = f"Give at least {MIN_YEARS} years, with sightings in two or more."
        raise InputError("there are too few years of sightings to estimate abundance", path, mend)
    if not catalogue.surveyed[-1]:
        problem = f"the last year, {catalogue.years[-1]}, has no survey, so its abundance would come from the priors"
        raise InputError(problem, path, "Remove that year. To look ahead, use 'ipm project'.")
    name, times = Counter(catalogue.ids.tolist()).most_common(1)[0]
    if times > 1:
        raise InputError(f"animal {name} is listed {times} times", path, "Keep one row for each animal.")
    for wrong, year, bound, words in (
        (
            catalogue.first_alive < catalogue.earliest_entry,
            catalogue.first_alive,
            catalogue.earliest_entry,
            "before its birth in",
        ),
        (
            catalogue.last_alive > catalogue.latest_alive,
            catalogue.last_alive,
            catalogue.latest_alive,
            "after its death in",
        ),
    ):
        if wrong.any():
            i, start = wrong.argmax(), catalogue.first_year
            event = "seen" if catalogue.seen[i, year[i]] else "known alive"
            problem = (
                f"animal {catalogue.ids[i]} was {event} in {start + year[i]}, {words} {start + bound[i]}"
            )
            raise InputError(problem, path, "Correct the sighting or the state in z.")


def _check_entries(config: JollySeberConfig, catalogue: Catalogue, births: np.ndarray, path: Path) -> None:
    """Each animal needs a year in which it can have entered."""
    year, last = np.arange(catalogue.length), catalogue.length - 1
    can_enter = (
        catalogue.may_be_alive() & (year <= catalogue.first_alive[:, None]) & ((births > 0) | (year == 0))
    )
    if not config.model.calves_identified:
        can_enter[:, last] &= ~catalogue.seen[:, last]
    if (stuck := np.flatnonzero(~can_enter.any(axis=1))).size:
        i = stuck[0]
        name, (start, end) = (
            catalogue.ids[i],
            catalogue.years[[catalogue.earliest_entry[i], catalogue.first_alive[i]]],
        )
        if catalogue.earliest_entry[i] == last:
            problem = (
                f"animal {name} was born and seen in {end}, but calves of the last year cannot be identified"
            )
            raise InputError(
                problem, path, "Leave out that year's calves, or set model.calves_identified: true."
            )
        problem = (
            f"animal {name} entered between {start} and {end}, but no births that it can be were counted"
        )
        raise InputError(problem, path, "Correct the births, or use model.entry: free.")


def _check_augmentation(config: JollySeberConfig, data: Records) -> None:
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


def _regime(config: JollySeberConfig, catalogue: Catalogue, in_file: np.ndarray | None) -> np.ndarray:
    setting, years = config.model.survival.regime, catalogue.years
    if setting is False:
        return np.zeros(len(years))
    if setting is True:
        return (years >= DEFAULT_REGIME_YEAR).astype(float) if in_file is None else in_file
    if not years[0] < setting < years[-1]:
        problem = f"a regime from {setting} does not divide the years {years[0]} to {years[-1]}"
        raise InputError(problem, "model.survival.regime", f"Use {years[1]} to {years[-2]}, or false.")
    return (years >= setting).astype(float)


def describe(config: JollySeberConfig, data: Records) -> list[str]:
    catalogue, model, form = data.catalogue, config.model, data.form(config.model)
    years, sex = catalogue.years, Counter(catalogue.sex.tolist())
    dead = catalogue.latest_alive < catalogue.length
    undated = dead & (catalogue.latest_alive > catalogue.last_alive)
    lines = [
        f"{counted(len(catalogue), 'animal')} from {years[0]} to {years[-1]}, with "
        f"{counted(int(catalogue.seen.sum()), 'sighting')}; "
        f"{catalogue.seen[:, -1].sum():,} seen in {years[-1]}.",
        f"{sex[FEMALE]:,} females, {sex[MALE]:,} males and {sex[UNKNOWN_SEX]:,} of unknown sex; "
        f"{catalogue.known_entries()[1:].sum():,} known to be born after {years[0]}; "
        f"{dead.sum():,} known dead, {undated.sum():,} of them in an unknown year.",
        f"{data.augmentation(model):,} empty histories stand for animals that were never seen.",
        *data.notes,
        *data.warnings,
    ]
    if form.survival_regime:
        start = years[data.regime[: len(years)].argmax()]
        lines.append(f"Survival has a later regime from the interval {start} to {start + 1}.")
    dropped = {
        "age on survival (no young animal of known age)": model.survival.age and not form.survival_age,
        "sex (no animal of known sex)": (model.survival.female or model.detection.female)
        and not form.sex_known,
        "the regime (it does not divide these years)": model.survival.regime and not form.survival_regime,
    }
    if names := [name for name, left_out in dropped.items() if left_out]:
        lines.append(f"Effects left out, which these data cannot inform: {listed(names)}.")
    defaults = type(config.priors)()
    changed = [name for name, prior in config.priors.by_name().items() if prior != getattr(defaults, name)]
    if unused := [name for name in changed if name not in form.parameters()]:
        lines.append(f"Priors that are set, but not used by this form of the model: {listed(unused)}.")
    return lines
