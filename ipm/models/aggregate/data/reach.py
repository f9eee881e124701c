"""Hold the data against the priors before any sampling, and refuse those that no allowed stock could give."""

import numpy as np

from ipm.config import Prior
from ipm.errors import InputError
from ipm.models.aggregate.data.files import Files
from ipm.models.aggregate.data.prior_paths import Paths, prior_paths
from ipm.models.aggregate.data.priors import SIZES, scaled_priors, sizes_seen
from ipm.models.aggregate.data.records import SURVEYS, AggregateForm, SeriesAndRemovals
from ipm.parts.stock.surveys import log_sd
from ipm.priors.draws import quantile

EXTREMES = 4
"""The first draws of a pilot are not random: they are the corners of the priors in size and in growth."""

_DRAWS, _TAIL = 1000, 1e-4
_SURVEY_SDS = 3.3


def pilot(form: AggregateForm, records: SeriesAndRemovals) -> Paths:
    rng = np.random.default_rng(0)
    quantiles = {name: rng.random(EXTREMES + _DRAWS) for name, _ in form.priors}
    for name, values in quantiles.items():
        values[:EXTREMES] = 0.5
        if name in SIZES:
            values[:EXTREMES] = 1 - _TAIL, 1 - _TAIL, _TAIL, _TAIL
        elif name == "r_max":
            values[:EXTREMES] = 0.99, _TAIL, 0.99, _TAIL
        elif name == "u" or name.startswith("loss_"):
            values[:EXTREMES] = _TAIL
    noise = rng.standard_normal((EXTREMES + _DRAWS, records.length - 1))
    noise[:EXTREMES] = 0
    return prior_paths(form, records, quantiles, noise)


def check_reach(
    form: AggregateForm, records: SeriesAndRemovals, years: np.ndarray, files: Files, paths: Paths | None
) -> None:
    """`paths` is the pilot of a model with a K. A trend can reach anything after its first year."""
    if paths:
        _check_removals(form, records, years, files, paths)
    if SURVEYS in records.series:
        _check_surveys(form, records, years, files, paths)
    if paths and not paths.allowed.any():
        highest = np.nanmax(paths.abundance.min(axis=1))
        problem = f"is {form.structure.floor:,.0f}, but every stock within the priors falls to {highest:,.0f} or less"
        raise InputError(problem, "model.floor", "Lower it, or widen the priors of abundance.")


def lacks_scale(form: AggregateForm, records: SeriesAndRemovals) -> bool:
    """Whether neither the data nor the priors say how many animals there are."""
    priors = dict(form.priors)
    is_known = any(source == SURVEYS or source.q in priors for source in records.series)
    return bool(_sizes_without_prior(form)) and (form.structure.has_capacity or not is_known)


def _sizes_without_prior(form: AggregateForm) -> list[str]:
    priors = dict(form.priors)
    return [name for name in SIZES if name not in form.structure.idle_priors and name not in priors]


def check_scale(form: AggregateForm, records: SeriesAndRemovals) -> None:
    """Refuse a model that needs a number of animals if there is none. Only a trend with no removals needs none."""
    if not lacks_scale(form, records):
        return
    lacking = _sizes_without_prior(form)
    line = ", ".join(f"{name}: {{dist: uniform, lower: ..., upper: ...}}" for name in lacking)
    if form.structure.has_capacity:
        way_out = "set model.dynamics: trend"
    elif records.removals:
        way_out = "leave out data.removals"
    elif any(len(series.at) > 1 for series in records.series.values()):
        return
    else:
        problem = "has no series with two years, so it gives neither a trend nor a number of animals"
        raise InputError(problem, "data", "Add another year, a survey, or a prior on a series' q.")
    problem = "names no file, and indices and counts alone say nothing of how many animals there are"
    mend = f"For a trend alone, {way_out}. Otherwise add a survey, or say what is known: priors: {{{line}}}"
    raise InputError(problem, "data.surveys", mend)


def check_noise(form: AggregateForm, records: SeriesAndRemovals) -> None:
    """Refuse to lay a smooth curve through censuses, which it would have to meet exactly."""
    if records.has_census and not form.noisy and dict(form.priors)[SURVEYS.extra_cv].value == 0:
        problem = "is 0, but no smooth curve can pass through a census (a survey with a cv of 0)"
        raise InputError(problem, "priors.process_variance", "Remove it, so that growth may vary by year.")


def _range_of(prior: Prior) -> np.ndarray:
    """All but its far tails. A bound at K is left aside."""
    plain = prior.model_copy(
        update={side: None for side in ("lower", "upper") if getattr(prior, side) == "K"}
    )
    if plain.dist == "uniform":
        return np.array(plain.limits)
    return quantile(plain, np.array([_TAIL, 1 - _TAIL]))


def _mend(form: AggregateForm, records: SeriesAndRemovals) -> tuple[str, str]:
    """The priors of size that miss what the data suggest, and the line of YAML that would hold it."""
    priors = dict(form.priors)
    seen = sizes_seen(records, priors)
    most = seen.max() + records.most_removed.sum()
    likely = {"N_anchor": (seen.min(), most), "K": (most, most), "N_first": (seen[0], seen[0])}
    sizes = [name for name in SIZES if name in priors]
    ranges = {name: _range_of(priors[name]) for name in sizes}
    blamed = [
        name for name in sizes if ranges[name][1] < likely[name][0] or ranges[name][0] > likely[name][1]
    ]
    lower, upper = (f"{float(f'{size:.1g}'):.0f}" for size in (seen.min() / 10, 10 * most))
    line = ", ".join(f"{name}: {{dist: uniform, lower: {lower}, upper: {upper}}}" for name in blamed or sizes)
    return " and ".join(f"{name}, {priors[name]}" for name in blamed or sizes), f"priors: {{{line}}}"


def _check_removals(
    form: AggregateForm, records: SeriesAndRemovals, years: np.ndarray, files: Files, paths: Paths
) -> None:
    if not records.most_removed[:-1].any():
        return
    rows = files.rows["removals"].query(f"{years[0]} <= year < {years[-1]}")
    structure, alive = form.structure, paths.abundance > 0
    survives = alive.all(axis=1)
    if not survives.any():
        fatal = years[max(alive.sum(axis=1).max() - 1, 0)]
        row = rows.loc[rows["high"][rows["year"] <= max(fatal, rows["year"].min())].idxmax()]
        blamed, line = _mend(form, records)
        problem = (
            f"no K in range can bear the removals: with the prior of {blamed}, they wipe out the stock by "
            f"{fatal + 1}. The largest until then is this row's {row['high']:,.0f}"
        )
        raise files.tables["removals"].error(
            row.name, problem, f"Correct the removals, or widen the prior: {line}"
        )
    priors = dict(form.priors)
    own_prior = not structure.anchored and priors["K"] != scaled_priors(structure, records, priors).get("K")
    seen, needed = sizes_seen(records, priors).max(), paths.parameters["K"][survives].min()
    # One mistyped row, or a whole file in other units, must not pass for a vast stock that was once hunted.
    usual = min(1000 * seen, 10 * (seen + rows["high"].sum() - rows["high"].max()))
    limit = structure.max_K or (usual if SURVEYS in records.series and not own_prior else np.inf)
    if needed > limit:
        problem = (
            f"no K in range can bear the removals: they need one of {needed:,.0f} or more, and the range ends at "
            f"{limit:,.0f}. The largest is this row's {rows['high'].max():,.0f}"
        )
        mend = f"Correct the removals or, if they are right, set model.max_K to {float(f'{3 * needed:.1g}'):.0f}."
        raise files.tables["removals"].error(rows["high"].idxmax(), problem, mend)


def _check_surveys(
    form: AggregateForm, records: SeriesAndRemovals, years: np.ndarray, files: Files, paths: Paths | None
) -> None:
    """One stray survey is left to the checks of fit, unless it is of the very year that has the prior."""
    surveys, priors, floor = records.series[SURVEYS], dict(form.priors), form.structure.floor
    extra_cv = quantile(priors[SURVEYS.extra_cv], np.array(0.5))
    factor = np.exp(_SURVEY_SDS * log_sd(np.hypot(surveys.cv, extra_cv)))
    least, most = surveys.value / factor, surveys.value * factor
    rows, table = files.rows["surveys"].query(f"year >= {years[0]}").index, files.tables["surveys"]
    for i in map(int, np.flatnonzero(most < floor)):
        problem = f"the estimate, {surveys.value[i]:,.0f}, is far below model.floor, {floor:,.0f}"
        raise table.error(rows[i], problem, "Correct the one or the other.")
    lowest, highest = np.zeros(len(years)), np.full(len(years), np.inf)
    if paths:
        lowest = np.maximum(np.nanmin(paths.abundance, axis=0), 0)
        highest = np.nanmax(paths.abundance[(paths.abundance > 0).all(axis=1)], axis=0, initial=0)
    elif "N_first" in priors:
        lowest[0], highest[0] = _range_of(priors["N_first"])
    lowest, highest = lowest[surveys.at], highest[surveys.at]
    beyond = (least > highest) | (most < lowest)
    if beyond.mean() > 0.5 or beyond[surveys.at == records.anchor].any():
        i, (blamed, line) = int(np.argmax(beyond)), _mend(form, records)
        problem = (
            f"the estimate for {years[surveys.at[i]]} is {surveys.value[i]:,.0f}, but the stock then has "
            f"{lowest[i]:,.0f} to {highest[i]:,.0f} animals under the prior of {blamed}"
        )
        raise table.error(rows[i], problem, f"Check the units, or widen the prior: {line}")
