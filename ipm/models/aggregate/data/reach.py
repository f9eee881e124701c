"""The data are held against the priors before any sampling, and refused if no stock within those could give them.

With a carrying capacity, what the priors can reach is found from a pilot: a thousand stocks simulated from them. A
trend can reach any size after its first year, so only that year limits it.
"""

import numpy as np
import pandas as pd

from ipm.config import Prior
from ipm.errors import InputError
from ipm.models.aggregate.data.files import Files
from ipm.models.aggregate.data.prior_paths import Paths, prior_paths
from ipm.models.aggregate.data.priors import SIZES, scaled_priors, sizes_seen
from ipm.models.aggregate.data.records import SURVEYS, AggregateForm, SeriesAndRemovals
from ipm.parts import reach
from ipm.parts.stock.surveys import log_sd
from ipm.priors.draws import quantile

EXTREMES = 4
"""The first stocks of a pilot are not random. They are the largest and the smallest, each growing fast and slowly."""

_DRAWS = 1000
_TAIL = 1e-4


def pilot(form: AggregateForm, records: SeriesAndRemovals) -> Paths:
    """Return stocks simulated from the priors. The `EXTREMES` come first, with the least removals and no noise."""
    rng = np.random.default_rng(0)
    quantiles = {}
    for name, _ in form.priors:
        quantiles[name] = rng.random(EXTREMES + _DRAWS)
        quantiles[name][:EXTREMES] = _extreme_quantiles(name)
    noise = rng.standard_normal((EXTREMES + _DRAWS, records.length - 1))
    noise[:EXTREMES] = 0
    return prior_paths(form, records, quantiles, noise)


def _extreme_quantiles(name: str) -> list[float]:
    """Return the quantile of its prior that a parameter has in each of the extreme stocks."""
    if name in SIZES:
        return [1 - _TAIL, 1 - _TAIL, _TAIL, _TAIL]
    if name == "r_max":
        return [0.99, _TAIL, 0.99, _TAIL]
    if name == "u" or name.startswith("loss_"):
        return [_TAIL] * EXTREMES
    return [0.5] * EXTREMES


def check_reach(
    form: AggregateForm, records: SeriesAndRemovals, years: np.ndarray, files: Files, paths: Paths | None
) -> None:
    """Refuse removals, surveys or a floor that the priors cannot meet. `paths` is the pilot, or None for a trend."""
    if paths and records.most_removed[:-1].any():
        _check_some_stock_survives(form, records, years, files, paths)
        _check_capacity_needed(form, records, years, files, paths)
    if SURVEYS in records.series:
        _check_surveys(form, records, years, files, paths)
    if paths and not paths.allowed.any():
        highest = np.nanmax(paths.abundance.min(axis=1))
        problem = f"is {form.structure.floor:,.0f}, but every stock within the priors falls to {highest:,.0f} or less"
        raise InputError(problem, "model.floor", "Lower it, or widen the priors of abundance.")


def _check_some_stock_survives(
    form: AggregateForm, records: SeriesAndRemovals, years: np.ndarray, files: Files, paths: Paths
) -> None:
    """Refuse removals that wipe out every stock of the pilot, and name the largest row up to then."""
    is_alive = paths.abundance > 0
    if is_alive.all(axis=1).any():
        return
    longest_life = is_alive.sum(axis=1).max()
    last_year_alive = years[max(longest_life - 1, 0)]
    rows = _removals_that_act(files, years)
    until_then = rows[rows["year"] <= max(last_year_alive, rows["year"].min())]
    largest = until_then["high"].idxmax()
    blamed, line = _mend(form, records)
    problem = (
        f"no K in range can bear the removals: with the prior of {blamed}, they wipe out the stock by "
        f"{last_year_alive + 1}. The largest until then is this row's {rows['high'][largest]:,.0f}"
    )
    mend = f"Correct the removals, or widen the prior: {line}"
    raise files.tables["removals"].error(largest, problem, mend)


def _check_capacity_needed(
    form: AggregateForm, records: SeriesAndRemovals, years: np.ndarray, files: Files, paths: Paths
) -> None:
    """Refuse removals that only a K above model.max_K, or above its default, could bear."""
    removed = _removals_that_act(files, years)["high"]
    limit = form.structure.max_K or _default_max_capacity(form, records, removed)
    survives = (paths.abundance > 0).all(axis=1)
    needed = float(paths.parameters["K"][survives].min())
    if needed > limit:
        problem = (
            f"no K in range can bear the removals: they need one of {needed:,.0f} or more, and the range ends at "
            f"{limit:,.0f}. The largest is this row's {removed.max():,.0f}"
        )
        mend = f"Correct the removals or, if they are right, set model.max_K to {_one_figure(3 * needed)}."
        raise files.tables["removals"].error(removed.idxmax(), problem, mend)


def _default_max_capacity(form: AggregateForm, records: SeriesAndRemovals, removed: pd.Series) -> float:
    """Return the largest K that these rows of removals may need before they are taken for a slip.

    A default or implied K has no upper bound, so a slip could pass for a vast stock that was once hunted. The limit is
    the lesser of two, each of which catches one kind of slip:

    - A whole file in other units needs a K out of all proportion to the surveys: over 1,000 times the largest.
    - One mistyped row needs a K that the rest do not. A stock need hardly have held more than the largest survey plus
      all that were removed, so the limit is 10 times that, with the largest row left out of the sum.

    There is no limit if there is no survey to set it by, or if the user has given K a prior.
    """
    priors = dict(form.priors)
    default_prior = scaled_priors(form.structure, records, priors).get("K")
    has_own_prior = not form.structure.anchored and priors["K"] != default_prior
    if has_own_prior or SURVEYS not in records.series:
        return np.inf
    largest_survey = sizes_seen(records, priors).max()
    all_but_the_largest = removed.sum() - removed.max()
    return float(min(1000 * largest_survey, 10 * (largest_survey + all_but_the_largest)))


def _removals_that_act(files: Files, years: np.ndarray) -> pd.DataFrame:
    """Return the rows of removals that affect a modelled year. Those of the last year come after its survey."""
    return files.rows["removals"].query(f"{years[0]} <= year < {years[-1]}")


def _check_surveys(
    form: AggregateForm, records: SeriesAndRemovals, years: np.ndarray, files: Files, paths: Paths | None
) -> None:
    """Refuse a survey that is far below the floor, and surveys that are out of the priors' reach.

    One survey out of reach, among others that are within it, points to a fault in that survey and not in the priors.
    So it is left to the checks of fit, unless it is of the year whose abundance has the prior: the anchor year, or
    else the first.
    """
    surveys = records.series[SURVEYS]
    estimate = np.asarray(surveys.value)
    usual_extra_cv = quantile(dict(form.priors)[SURVEYS.extra_cv], np.array(0.5))
    cv = np.hypot(surveys.cv, usual_extra_cv)
    table = files.tables["surveys"]
    rows = files.rows["surveys"].query(f"year >= {years[0]}").index

    floor = form.structure.floor
    is_below_floor = estimate * np.exp(reach.FAR_ALONE * log_sd(cv)) < floor
    if is_below_floor.any():
        i = int(np.argmax(is_below_floor))
        problem = f"the estimate, {estimate[i]:,.0f}, is far below model.floor, {floor:,.0f}"
        raise table.error(rows[i], problem, "Correct the one or the other.")

    by_year = _abundance_range(form, len(years), paths)
    least, most = by_year[:, surveys.at]
    may_stray = np.asarray(surveys.at != records.anchor)
    found = reach.find_out_of_reach(estimate, cv * estimate, least, most, may_stray)
    if found is not None:
        i = found.survey
        blamed, line = _mend(form, records)
        problem = (
            f"the estimate for {years[surveys.at[i]]} is {estimate[i]:,.0f}, but the stock then has "
            f"{least[i]:,.0f} to {most[i]:,.0f} animals under the prior of {blamed}"
        )
        raise table.error(rows[i], problem, f"Check the units, or widen the prior: {line}")


def _abundance_range(form: AggregateForm, length: int, paths: Paths | None) -> np.ndarray:
    """Return the least and the most animals that the priors allow in each of `length` years, as (2, year)."""
    if paths:
        survives = (paths.abundance > 0).all(axis=1)
        least = np.maximum(np.nanmin(paths.abundance, axis=0), 0)
        most = np.nanmax(paths.abundance[survives], axis=0, initial=0)
        return np.stack([least, most])

    limits = np.stack([np.zeros(length), np.full(length, np.inf)])
    priors = dict(form.priors)
    if "N_first" in priors:
        limits[:, 0] = _range_of(priors["N_first"])
    return limits


def _range_of(prior: Prior) -> np.ndarray:
    """Return the least and the most that a prior allows, leaving aside its far tails and any bound at K."""
    bounds_at_capacity = [side for side in ("lower", "upper") if getattr(prior, side) == "K"]
    plain = prior.model_copy(update=dict.fromkeys(bounds_at_capacity))
    if plain.dist == "uniform":
        return np.array(plain.limits)
    return quantile(plain, np.array([_TAIL, 1 - _TAIL]))


def _mend(form: AggregateForm, records: SeriesAndRemovals) -> tuple[str, str]:
    """Return the priors to blame, in words, and a line of YAML that widens them.

    They are the priors of size that miss the values that the data suggest or, if none does, all the priors of size.
    """
    priors = dict(form.priors)
    seen = sizes_seen(records, priors)
    with_removals = seen.max() + records.most_removed.sum()
    suggested = {
        "N_anchor": (seen.min(), with_removals),
        "K": (with_removals, with_removals),
        "N_first": (seen[0], seen[0]),
    }
    sizes = [name for name in SIZES if name in priors]
    missing = []
    for name in sizes:
        least_allowed, most_allowed = _range_of(priors[name])
        least_suggested, most_suggested = suggested[name]
        if most_allowed < least_suggested or least_allowed > most_suggested:
            missing.append(name)
    blamed = missing or sizes

    wider = reach.uniform_in_yaml(_one_figure(seen.min() / 10), _one_figure(10 * with_removals))
    in_words = " and ".join(f"{name}, {priors[name]}" for name in blamed)
    return in_words, f"priors: {reach.priors_in_yaml(dict.fromkeys(blamed, wider))}"


def _one_figure(size: float) -> str:
    """Return a number of animals to one significant figure, written out in full."""
    rounded = float(f"{size:.1g}")
    return f"{rounded:.0f}"
