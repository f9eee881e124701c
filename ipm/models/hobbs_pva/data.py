"""The surveys, the hunt and the group sizes, read, checked, and laid out by year."""

from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np

from ipm.arrays import Array
from ipm.data import Column, read_table
from ipm.errors import InputError
from ipm.models.hobbs_pva.config import MAX_WHALES, HobbsConfig, HobbsPriors, HuntSample, Mechanisms
from ipm.models.results import Reading
from ipm.models.shared.removals import removal_range
from ipm.models.shared.surveys import read_surveys

MAX_YEARS = 500
MAX_DRAWN_YEARS = 50_000_000

_HUNT = (
    Column("year", "year", unique=True),
    Column("kill", "count", maximum=MAX_WHALES, aliases=("kill_min", "killed")),
    Column("kill_max", "count", required=False, missing=True, maximum=MAX_WHALES),
)
_GROUPS = (Column("size", "number", positive=True, aliases=("group_size",)),)


@dataclass(frozen=True, eq=False)
class Observations:
    """Arrays run over `years`, from the model's first year to the last survey."""

    years: np.ndarray
    estimate: np.ndarray  # NaN without a survey
    se: np.ndarray
    kills: np.ndarray  # (year, 2): least and most. It runs as far as the hunt table, which may be further.
    hunt_sample: HuntSample | None
    group_sizes: np.ndarray  # empty if none were given
    last_year: int
    notes: tuple[str, ...] = ()

    @property
    def surveyed(self) -> np.ndarray:
        return np.isfinite(self.estimate)


def load(config: HobbsConfig) -> Observations:
    if config.data.surveys is None:
        raise InputError("names no file", "data.surveys", "Give a table of year, estimate, and cv or se.")
    surveys = read_surveys(
        config.data.source("surveys"), first_year=config.model.first_year, maximum=MAX_WHALES
    )
    years = span(config.model.first_year, surveys.frame["year"].max())
    size = len(config.model.chosen) * config.sampler.chains * config.sampler.most_draws * len(years)
    if size > MAX_DRAWN_YEARS:
        problem = f"scenarios × chains × draws × years is {size:,}, and the limit is {MAX_DRAWN_YEARS:,}"
        raise InputError(problem, "sampler.draws", "Keep fewer draws, or fit fewer scenarios at a time.")
    estimate, se = surveys.frame.set_index("year").reindex(years)[["estimate", "se"]].to_numpy(float).T
    kills, hunt_notes = load_kills(config, years)
    sizes, group_notes = load_group_sizes(config)
    notes = (*surveys.notes, *hunt_notes, *group_notes)
    check_hunt_sample(config.data.hunt_sample, years, kills)
    return Observations(years, estimate, se, kills, config.data.hunt_sample, sizes, int(years[-1]), notes)


def describe(config: HobbsConfig, data: Observations) -> Reading:
    years, sample, chosen = data.years[data.surveyed], data.hunt_sample, config.model.chosen
    least, most = data.kills.sum(axis=0)
    total = f"{least:,.0f}" + (f" to {most:,.0f}" if most > least else "")
    notes = [
        *data.notes,
        f"{len(years)} surveys from {years[0]} to {years[-1]}. The last is {data.estimate[-1]:g}, "
        f"with an SE of {data.se[-1]:.3g}. The population starts in {data.years[0]}.",
        f"{total} whales were killed from {data.years[0]} to {data.years[0] + len(data.kills) - 1}."
        if config.data.hunt
        else "There is no data.hunt, so no whale is taken to have been killed.",
        f"The hunt sample of {sample.first_year} to {sample.last_year} has {sample.immature} immature "
        f"whales, {sample.females} adult females and {sample.males} adult males."
        if sample
        else "There is no data.hunt_sample.",
    ]
    if data.group_sizes.size:
        notes.append(f"{len(data.group_sizes):,} groups average {data.group_sizes.mean():.3g} whales.")
    notes += [f"Scenario {name}: {mechanisms}." for name, mechanisms in chosen.items()]
    healthy = ", ".join(name for name in chosen if not chosen[name].losses)
    if healthy and config.priors.lambda_0 != HobbsPriors().lambda_0:
        notes.append(f"priors.lambda_0 is not used in {healthy}, where growth is priors.lambda_healthy.")
    assumed = {}
    leaning = ", ".join(name for name in chosen if chosen[name].group_mortality)
    if leaning and config.data.group_sizes is None:
        assumed["group_sizes"] = (
            "No group sizes were given, so they are taken to be exponential with mean "
            f"{config.model.biology.mean_group_size:g}. The risk under {leaning} leans heavily on this."
        )
    return Reading(notes, assumed)


def observed_years(config: HobbsConfig, data: Observations) -> list[int]:
    return data.years.tolist()


def truncate(config: HobbsConfig, data: Observations, year: int) -> Observations:
    later, sample = data.years > year, data.hunt_sample
    if not (data.surveyed & ~later).any():
        raise InputError(f"no survey is left by {year}", "data.surveys", "Drop fewer years.")
    return replace(
        data,
        estimate=np.where(later, np.nan, data.estimate),
        se=np.where(later, np.nan, data.se),
        kills=np.where(data.years[0] + np.arange(len(data.kills))[:, None] > year, 0, data.kills),
        hunt_sample=sample if sample and sample.last_year <= year else None,
        last_year=min(year, data.last_year),
    )


def span(first: int, last: int) -> np.ndarray:
    if not 1 <= last - first <= MAX_YEARS:
        problem = f"is {first}, and the last survey is in {last}"
        raise InputError(problem, "model.first_year", f"Start 1 to {MAX_YEARS} years before the last survey.")
    return np.arange(first, last + 1)


def load_kills(config: HobbsConfig, years: np.ndarray) -> tuple[np.ndarray, list[str]]:
    """The least and most killed in each year from the first, and notes. No year may be left out."""
    if config.data.hunt is None:
        return np.zeros((len(years) - 1, 2)), []
    table = read_table(config.data.source("hunt"), _HUNT)
    kills = dict(
        zip(table.frame["year"], np.transpose(removal_range(table, "kill", "kill_max")), strict=True)
    )
    needed = range(years[0], max(years[-1] - 1, *kills) + 1)
    if missing := [year for year in needed if year not in kills]:
        shown = ", ".join(map(str, missing[:8])) + f" and {len(missing) - 8} more" * (len(missing) > 8)
        mend = f"Give a row to every year from {needed[0]} to {needed[-1]}, with 0 where none were killed."
        raise InputError(f"has no row for {shown}", table.path, mend)
    notes = list(table.notes)
    if min(kills) < years[0]:
        notes.append(f"Ignored the kills before model.first_year, {years[0]}.")
    return np.array([kills[year] for year in needed]), notes


def load_group_sizes(config: HobbsConfig) -> tuple[np.ndarray, list[str]]:
    if config.data.group_sizes is None:
        return np.zeros(0), []
    table = read_table(config.data.source("group_sizes"), _GROUPS)
    return np.sort(table.frame["size"].to_numpy(float)), list(table.notes)


def check_hunt_sample(sample: HuntSample | None, years: np.ndarray, kills: np.ndarray) -> None:
    if sample is None:
        return
    last = min(years[-1], years[0] + len(kills) - 1)
    if not years[0] <= sample.first_year <= sample.last_year <= last:
        problem = f"runs from {sample.first_year} to {sample.last_year}"
        raise InputError(problem, "data.hunt_sample", f"Give years in order, from {years[0]} to {last}.")
    most = kills[sample.first_year - years[0] : sample.last_year - years[0] + 1, 1].sum()
    if sample.size > most:
        problem = f"holds {sample.size} whales, but at most {most:.0f} were killed in its years"
        raise InputError(problem, "data.hunt_sample", "Correct it, or data.hunt.")


class Drivers(NamedTuple):
    """What acts on the population between one year's count and the next."""

    kills: Array  # (year, 2): least and most
    predation: Array
    capacity_fallen: Array


class Step(NamedTuple):
    """What leads up to each year's count, the kill that follows it, and what is observed."""

    is_first: Array
    before: Drivers
    kills: Array
    surveyed: Array
    estimate: Array
    se: Array
    in_hunt_sample: Array
    ends_hunt_sample: Array
    share_of_mean: Array  # this year's weight in the mean environment
    ends_mean: Array


class Constants(NamedTuple):
    hunt_sample: Array  # immature whales, adult females, adult males
    mean_environment_se: Array
    group_sizes: Array


def drivers(mechanisms: Mechanisms, first_year: int, years: np.ndarray, kills: np.ndarray) -> Drivers:
    """`kills` starts with `years`; any years that it does not reach have none."""
    until = mechanisms.K_falls_until
    fallen = np.minimum((years - first_year) / (until - first_year), 1) if until else np.zeros(len(years))
    padded = np.concatenate([kills, np.zeros((len(years), 2))])[: len(years)]
    return Drivers(padded, np.array([mechanisms.predation_in(year) for year in years], float), fallen)


def schedule(config: HobbsConfig, data: Observations, mechanisms: Mechanisms) -> tuple[Step, Constants]:
    years, surveyed, sample = data.years, data.surveyed, data.hunt_sample
    first, last = years[surveyed][[0, -1]]
    averaged = (years >= first) & (years <= last)
    sd = config.model.mean_environment_sd
    sampled = np.isin(years, range(sample.first_year, sample.last_year + 1) if sample else ())
    acting = drivers(mechanisms, years[0], years, data.kills)
    by_year = Step(
        years == years[0],
        Drivers(*(np.roll(x, 1, axis=0) for x in acting)),
        acting.kills,
        surveyed,
        np.where(surveyed, data.estimate, 1.0),
        np.where(surveyed, data.se, 1.0),
        sampled,
        years == (sample.last_year if sample else -1),
        averaged / averaged.sum(),
        (years == last) & (sd is not None),
    )
    counts = (sample.immature, sample.females, sample.males) if sample else (0, 0, 0)
    se = np.array((sd or 1.0) / np.sqrt(averaged.sum()))
    return by_year, Constants(np.array(counts, float), se, data.group_sizes)
