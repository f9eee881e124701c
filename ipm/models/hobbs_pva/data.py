"""The surveys, the hunt and the group sizes, read and checked."""

from dataclasses import dataclass, replace

import numpy as np

from ipm.data import Column, Table, read_table
from ipm.errors import InputError
from ipm.models.hobbs_pva.config import HobbsConfig, HuntSample
from ipm.models.hobbs_pva.priors import MAX_WHALES
from ipm.models.shared.surveys import ERROR_COLUMNS, estimates_with_errors

MAX_YEARS = 500
MAX_DRAWN_YEARS = 50_000_000

_SURVEYS = (
    Column("year", "year", unique=True),
    Column("estimate", "number", missing=True, positive=True, maximum=MAX_WHALES, aliases=("abundance", "N")),
    *ERROR_COLUMNS,
)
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

    def until(self, year: int) -> "Observations":
        """The data as they stood in `year`, in arrays of the same shapes."""
        later, sample = self.years > year, self.hunt_sample
        if not (self.surveyed & ~later).any():
            raise InputError(f"no survey is left by {year}", "data.surveys", "Drop fewer years.")
        return replace(
            self,
            estimate=np.where(later, np.nan, self.estimate),
            se=np.where(later, np.nan, self.se),
            kills=np.where(self.years[0] + np.arange(len(self.kills))[:, None] > year, 0, self.kills),
            hunt_sample=sample if sample and sample.last_year <= year else None,
            last_year=min(year, self.last_year),
        )


def load_observations(config: HobbsConfig) -> Observations:
    if config.data.surveys is None:
        raise InputError("names no file", "data.surveys", "Give a table of year, estimate, and cv or se.")
    table = read_table(config.data.source("surveys"), _SURVEYS)
    surveys = _surveys(table, config.model.first_year)
    years = span(config.model.first_year, max(surveys))
    size = len(config.model.chosen) * config.sampler.chains * config.sampler.draws * len(years)
    if size > MAX_DRAWN_YEARS:
        problem = f"scenarios × chains × draws × years is {size:,}, and the limit is {MAX_DRAWN_YEARS:,}"
        raise InputError(problem, "sampler.draws", "Keep fewer draws, or fit fewer scenarios at a time.")
    estimate, se = np.array([surveys.get(year, (np.nan, np.nan)) for year in years]).T
    kills, hunt_notes = load_kills(config, years)
    sizes, group_notes = load_group_sizes(config)
    notes = (*(f"surveys: {note}" for note in table.notes), *hunt_notes, *group_notes)
    check_hunt_sample(config.data.hunt_sample, years, kills)
    return Observations(years, estimate, se, kills, config.data.hunt_sample, sizes, int(years[-1]), notes)


def span(first: int, last: int) -> np.ndarray:
    if not 1 <= last - first <= MAX_YEARS:
        problem = f"is {first}, and the last survey is in {last}"
        raise InputError(problem, "model.first_year", f"Start 1 to {MAX_YEARS} years before the last survey.")
    return np.arange(first, last + 1)


def _surveys(table: Table, first_year: int) -> dict[int, tuple[float, float]]:
    """The estimate and its SE, by year."""
    surveys = {}
    for i, year, estimate, se in estimates_with_errors(table).itertuples():
        if year < first_year:
            problem = f"{year:.0f} is before the model starts, in {first_year}"
            raise table.error(i, problem, "Remove the row, or lower model.first_year.")
        surveys[int(year)] = (estimate, se)
    if not surveys:
        raise InputError("holds no estimate", table.path, "Add a row for each survey.")
    return surveys


def load_kills(config: HobbsConfig, years: np.ndarray) -> tuple[np.ndarray, list[str]]:
    """The least and most killed in each year from the first, and notes. No year may be left out."""
    if config.data.hunt is None:
        return np.zeros((len(years) - 1, 2)), []
    table = read_table(config.data.source("hunt"), _HUNT)
    kills = {}
    for i, (year, least, most) in enumerate(
        table.frame.reindex(columns=[c.name for c in _HUNT]).to_numpy(float)
    ):
        if most < least:
            raise table.error(i, f"kill_max, {most:.0f}, is below kill, {least:.0f}", "Swap them.")
        kills[int(year)] = (least, np.fmax(least, most))
    needed = range(years[0], max(years[-1] - 1, *kills) + 1)
    if missing := [year for year in needed if year not in kills]:
        shown = ", ".join(map(str, missing[:8])) + (
            f" and {len(missing) - 8} more" if len(missing) > 8 else ""
        )
        mend = f"Give a row to every year from {needed[0]} to {needed[-1]}, with 0 where none were killed."
        raise InputError(f"has no row for {shown}", table.path, mend)
    notes = list(table.notes)
    if min(kills) < years[0]:
        notes.append(f"Ignored the years before model.first_year, {years[0]}.")
    return np.array([kills[year] for year in needed]), [f"hunt: {note}" for note in notes]


def load_group_sizes(config: HobbsConfig) -> tuple[np.ndarray, list[str]]:
    if config.data.group_sizes is None:
        return np.zeros(0), []
    table = read_table(config.data.source("group_sizes"), _GROUPS)
    return np.sort(table.frame["size"].to_numpy(float)), [f"group_sizes: {note}" for note in table.notes]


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
