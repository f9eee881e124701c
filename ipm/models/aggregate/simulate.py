"""Data sets with known truth are simulated from the aggregate model.

The design (which years are observed, how precisely, and what is removed) comes from the section `simulate` of the
config or, if that sets none of it, from the config's own data files.
"""

from collections.abc import Iterator

import numpy as np
import pandas as pd

from ipm.arrays import Arrays
from ipm.config import Prior
from ipm.errors import InputError, suggest
from ipm.models.aggregate import likelihood
from ipm.models.aggregate.config import AggregateConfig, AggregateDesign, fixed
from ipm.models.aggregate.data.files import read_files
from ipm.models.aggregate.data.layout import lay_out, modelled_years
from ipm.models.aggregate.data.observations import with_default_floor
from ipm.models.aggregate.data.prior_paths import random_paths
from ipm.models.aggregate.data.priors import SIZES, match_series, priors_in_use, series_parameters, sizes_seen
from ipm.models.aggregate.data.records import SURVEYS, AggregateForm, SeriesAndRemovals
from ipm.models.aggregate.data.series_names import LONE_SERIES
from ipm.models.aggregate.likelihood import ObservedSeries, SeriesName
from ipm.models.aggregate.results import YEARLY, quantities
from ipm.parts.stock.surveys import log_sd
from ipm.priors.draws import quantile
from ipm.results import Simulation, dataset

_TYPICAL_SIZE = 1000.0
_TYPICAL_Q = 0.5
_TRIES = 200


def simulate(config: AggregateConfig, rng: np.random.Generator) -> Simulation:
    """Return a data set from one stock.

    A parameter has its value in simulate.truth, if it is there. Otherwise it is drawn from the prior that the user
    gave it or, if she gave none, it has a typical value.
    """
    years, records = _design(config)
    priors = priors_in_use(config, records)
    given = config.priors.model_fields_set | set(match_series(config, records).values())
    typical = _typical(config, records, priors)
    truth = {}
    for name, value in typical.items():
        is_drawn = name in given and name in priors
        if not is_drawn:
            truth[name] = fixed(value)
    for name, value in config.simulate.truth.items():
        where = f"simulate.truth.{name}"
        if name not in typical:
            raise InputError("is not a parameter here", where, suggest(name, typical))
        try:
            checked = type(config.priors).model_validate({name: value})
        except ValueError:
            raise InputError(f"cannot be {value:g}", where, "Give a possible value.") from None
        truth[name] = checked.by_name()[name]
    return _simulation(config, years, records, priors | truth, rng)


def simulate_prior(config: AggregateConfig, rng: np.random.Generator) -> Simulation:
    """Return a data set whose truth is drawn from the priors, as simulation-based calibration needs.

    That is refused if a prior is flat, or is scaled to the data. The flat q of an index is an exception: the rest of
    the posterior does not depend on it, so it is given any value and left out of the truth.
    """
    years, records = _design(config)
    priors = priors_in_use(config, records)
    scaled_to_data = [name for name in SIZES if name in priors and name not in config.priors.by_name()]
    unusable = [*scaled_to_data, *AggregateForm.of(config.model, priors, records).flat_in_logs]
    if unusable:
        mend = "Give it one, since calibration draws the truth from the priors."
        raise InputError("has no proper prior that is apart from the data", f"priors.{unusable[0]}", mend)

    flat = {name: fixed(_TYPICAL_Q) for name in series_parameters(records) if name not in priors}
    simulation = _simulation(config, years, records, priors | flat, rng)
    return Simulation(simulation.tables, simulation.truth.drop_vars(flat))


def _typical(
    config: AggregateConfig, records: SeriesAndRemovals, priors: dict[str, Prior]
) -> dict[str, float]:
    """Return a plausible value of every parameter in use. For most, it is the median of the prior."""
    values = dict.fromkeys(series_parameters(records), _TYPICAL_Q)
    for name, prior in priors.items():
        if name not in SIZES:
            values[name] = float(quantile(prior, np.array(0.5)))

    seen = sizes_seen(records, priors)
    size = float(np.median(seen)) if seen.size else _TYPICAL_SIZE
    removed = float(records.most_removed.sum())
    chosen = {
        "N_anchor": size,
        "K": 2 * size + removed,
        "N_first": size + removed,
        "growth_mean": 0.01,
        "growth_sd": 0.01 if config.model.growth == "random_walk" else 0.05,
    }
    for name, value in chosen.items():
        if name not in config.model.idle_priors:
            values[name] = value
    return values


def _design(config: AggregateConfig) -> tuple[np.ndarray, SeriesAndRemovals]:
    """Return the modelled years, and the series and removals to simulate.

    Only the years and the errors of the series are kept. Their values serve as a hint of the stock's size.
    """
    design = config.simulate
    structure = config.model
    if config.data.files() and design == AggregateDesign(truth=design.truth):
        return lay_out(structure, read_files(config))

    dated = [*design.survey_years, *design.index_years, *design.count_years]
    if not dated or (structure.last_year and min(dated) > structure.last_year):
        raise InputError("has no year with an observation", "simulate", "Give simulate.survey_years.")
    for period in design.removals:
        dated += [period.first_year, period.last_year]
    years = modelled_years(structure, min(dated), max(dated))

    index = SeriesName("indices", LONE_SERIES["indices"])
    counts = SeriesName("counts", LONE_SERIES["counts"])
    planned = {
        SURVEYS: _planned_series(np.isin(years, design.survey_years), design.survey_cv),
        index: _planned_series(np.isin(years, design.index_years), design.index_cv, design.index_correlation),
        counts: _planned_series(np.isin(years, design.count_years), cv=0.0),
    }
    series = {source: points for source, points in planned.items() if len(points.at)}
    return years, SeriesAndRemovals.over(years, structure, series, _planned_removals(design, years))


def _planned_series(is_observed: np.ndarray, cv: float, correlation: float = 0.0) -> ObservedSeries:
    """Return a series with a point in each marked year. Errors k years apart are correlated by `correlation` ** k."""
    at = np.flatnonzero(is_observed)
    covariance = None
    if correlation:
        years_apart = np.abs(at[:, None] - at)
        off_diagonal = correlation**years_apart - np.eye(len(at))
        covariance = off_diagonal * log_sd(np.array(cv)) ** 2
    ones = np.ones(len(at))
    return ObservedSeries(at, value=_TYPICAL_SIZE * ones, cv=cv * ones, used=ones, covariance=covariance)


def _planned_removals(design: AggregateDesign, years: np.ndarray) -> Arrays:
    """Return the design's periods of removals summed into one series, whose low and high are (2, year)."""
    if not design.removals:
        return {}
    total = np.zeros((2, len(years)))
    for period in design.removals:
        within = (years >= period.first_year) & (years <= period.last_year)
        total += np.outer([period.low, period.high or period.low], within)
    return {LONE_SERIES["removals"]: total}


def _simulation(
    config: AggregateConfig,
    years: np.ndarray,
    records: SeriesAndRemovals,
    truth: dict[str, Prior],
    rng: np.random.Generator,
) -> Simulation:
    """Draw stocks from the distributions in `truth`, and observe the first that stays above the floor."""
    # The order is that of the config's fields, in which a parameter comes before any that it bounds.
    order = [*type(config.priors).model_fields, *truth]
    in_order = {name: truth[name] for name in order if name in truth}
    form = AggregateForm.of(with_default_floor(config.model, records), in_order, records)
    paths = random_paths(form, records, _TRIES, rng)
    if not paths.allowed.any():
        mend = "Give a larger stock in simulate.truth, or fewer removals."
        raise InputError(f"the stock fell to model.floor in each of {_TRIES} tries", "simulate", mend)
    first = int(np.argmax(paths.allowed))
    p = {name: values[first] for name, values in paths.parameters.items()}
    abundance = paths.abundance[first]

    parts: dict[str, list[pd.DataFrame]] = {}
    for key, table in _tables(config, years, records, p, abundance, rng):
        parts.setdefault(key, []).append(table)
    tables = {key: pd.concat(pieces, ignore_index=True) for key, pieces in parts.items()}
    labelled = dataset(quantities(form, records, p, abundance), YEARLY, {"year": years}, sampled=False)
    return Simulation(tables, labelled.drop_vars(["removals", "MNPL_surplus"], errors="ignore"))


def _tables(
    config: AggregateConfig,
    years: np.ndarray,
    records: SeriesAndRemovals,
    p: Arrays,
    abundance: np.ndarray,
    rng: np.random.Generator,
) -> Iterator[tuple[str, pd.DataFrame]]:
    """Yield the rows of each series of observations or removals, with the key of the file that they belong in."""
    for source, series in records.series.items():
        observed_years = years[series.at]
        rows = pd.DataFrame({"year": observed_years})
        if source != SURVEYS:
            rows.insert(0, "series", source.name)

        if source.kind == "counts":
            counts = likelihood.count_distribution(source, series, p, abundance).draw(rng)
            yield "counts", rows.assign(count=counts)
            continue

        distribution = likelihood.estimate_distribution(source, series, config.model.log_offset, p, abundance)
        # Taking a design value's own error out leaves the median estimate, to which a random error is added. That is
        # `distribution.draw` but for rounding, which would change the last digit of the files that a seed gives.
        random_errors = distribution.draw_log_errors(rng)
        own_errors = distribution.points.log_errors(series.value)
        estimates = series.value * np.exp(random_errors - own_errors)
        yield source.kind, rows.assign(estimate=estimates, cv=series.cv)

        if series.covariance is not None and len(observed_years) > 1:
            one, other = np.triu_indices(len(observed_years), 1)
            pairs = {
                "series": source.name,
                "year": observed_years[one],
                "other_year": observed_years[other],
                "covariance": series.covariance[one, other],
            }
            yield "index_covariance", pd.DataFrame(pairs)

    for name, (low, high) in records.removals.items():
        yield "removals", pd.DataFrame({"series": name, "year": years, "low": low, "high": high})
