"""Reading the surveys, the hunt and the group sizes, as far as the model's last year."""

import numpy as np

from ipm.data import Column, read_table
from ipm.errors import InputError
from ipm.models.hobbs_pva.config import MAX_WHALES, HobbsConfig, HuntSample
from ipm.models.hobbs_pva.data.reach import refuse_out_of_reach
from ipm.models.hobbs_pva.data.schedule import HobbsObservations
from ipm.parts.remarks import Remarks
from ipm.parts.stock.removals import removal_range
from ipm.parts.stock.surveys import read_surveys

MAX_YEARS = 500
MAX_DRAWN_YEARS = 50_000_000

_YEARS_SHOWN = 8
_HUNT = (
    Column("year", "year", unique=True),
    Column("kill", "count", maximum=MAX_WHALES, aliases=("kill_min", "killed")),
    Column("kill_max", "count", required=False, missing=True, maximum=MAX_WHALES),
)
_GROUPS = (Column("size", "number", positive=True, aliases=("group_size",)),)


def load(config: HobbsConfig) -> HobbsObservations:
    """Read and check the data, and refuse any that the priors cannot reach."""
    if config.data.surveys is None:
        raise InputError("names no file", "data.surveys", "Give a table of year, estimate, and cv or se.")
    model = config.model
    sample = config.data.hunt_sample
    said = Remarks()

    read = read_surveys(config.data.source("surveys"), first_year=model.first_year, maximum=MAX_WHALES)
    said.add(read)
    kept = said.kept(read.frame["year"], model.last_year, "surveys")
    surveys = read.frame[kept].set_index("year")
    if surveys.empty:
        mend = f"The first is in {read.frame['year'].min()}. End then or later."
        raise InputError("leaves no survey", "model.last_year", mend)

    years = span(model.first_year, model.last_year or surveys.index.max())
    model.check_periods(years[0], years[-1])
    size = len(config.model.chosen) * config.sampler.chains * config.sampler.most_draws * len(years)
    if size > MAX_DRAWN_YEARS:
        problem = f"scenarios × chains × draws × years is {size:,}, and the limit is {MAX_DRAWN_YEARS:,}"
        raise InputError(problem, "sampler.draws", "Keep fewer draws, or fit fewer scenarios at a time.")

    if sample:
        is_kept = said.kept(np.array([sample.last_year]), model.last_year, "hunt sample").all()
        if not is_kept:
            sample = None
    estimate, se = surveys.reindex(years)[["estimate", "se"]].to_numpy(float).T
    kills = load_kills(config, years, said)
    check_hunt_sample(sample, years, kills)
    group_sizes = load_group_sizes(config, said)
    data = HobbsObservations(years, estimate, se, kills, sample, group_sizes, int(years[-1]), said)
    refuse_out_of_reach(config, data)
    return data


def span(first: int, last: int) -> np.ndarray:
    """Return the model's years, from the first to the last, and refuse too few or too many."""
    if not 1 <= last - first <= MAX_YEARS:
        problem = f"is {first}, and the last year is {last}"
        raise InputError(problem, "model.first_year", f"Start 1 to {MAX_YEARS} years before it.")
    return np.arange(first, last + 1)


def load_kills(config: HobbsConfig, years: np.ndarray, said: Remarks) -> np.ndarray:
    """Return the least and the most that were killed in each year from the first, as (year, 2).

    With no hunt table, all are 0. A table may leave out no year before the last, since a gap could be taken for none.
    """
    if config.data.hunt is None:
        return np.zeros((len(years) - 1, 2))
    table = read_table(config.data.source("hunt"), _HUNT)
    ranges = np.transpose(removal_range(table, "kill", "kill_max"))
    kills = dict(zip(table.frame["year"], ranges, strict=True))
    said.add(table)
    kept = table.frame["year"][said.kept(table.frame["year"], config.model.last_year, "hunt")]
    said.by_year(kept[kept < years[0]], f"Left out, as model.first_year is {years[0]}: the hunt of {{}}.")
    needed = range(years[0], max([years[-1] - 1, *kept]) + 1)
    missing = [year for year in needed if year not in kills]
    if missing:
        shown = ", ".join(map(str, missing[:_YEARS_SHOWN]))
        if len(missing) > _YEARS_SHOWN:
            shown += f" and {len(missing) - _YEARS_SHOWN} more"
        mend = f"Give a row to every year from {needed[0]} to {needed[-1]}, with 0 where none were killed."
        raise InputError(f"has no row for {shown}", table.path, mend)
    return np.array([kills[year] for year in needed])


def load_group_sizes(config: HobbsConfig, said: Remarks) -> np.ndarray:
    """Return the observed sizes of groups in rising order, or an empty array if no file is given."""
    if config.data.group_sizes is None:
        return np.zeros(0)
    table = read_table(config.data.source("group_sizes"), _GROUPS, unread="stocks")
    said.add(table)
    return np.sort(table.frame["size"].to_numpy(float))


def check_hunt_sample(sample: HuntSample | None, years: np.ndarray, kills: np.ndarray) -> None:
    """Refuse a hunt sample that lies outside the years of the hunt, or holds more whales than were killed in it."""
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
