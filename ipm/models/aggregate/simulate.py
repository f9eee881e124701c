"""Data sets with known truth."""

from collections.abc import Iterator

import numpy as np
import pandas as pd

from ipm.arrays import Arrays
from ipm.config import Prior
from ipm.errors import InputError, suggest
from ipm.models.aggregate import likelihood
from ipm.models.aggregate.config import AggregateConfig, AggregateDesign, fixed
from ipm.models.aggregate.data.files import LONE_SERIES, lay_out, modelled_years, read_files
from ipm.models.aggregate.data.prior_paths import random_paths
from ipm.models.aggregate.data.priors import SIZES, match_series, priors_in_use, series_parameters, sizes_seen
from ipm.models.aggregate.data.records import SURVEYS, AggregateForm, SeriesAndRemovals
from ipm.models.aggregate.likelihood import ObservedSeries, SeriesName
from ipm.models.aggregate.results import YEARLY, quantities
from ipm.parts.stock.surveys import log_sd
from ipm.priors.draws import quantile
from ipm.results import Simulation, dataset

_TYPICAL_SIZE, _TYPICAL_Q, _TRIES = 1000.0, 0.5, 200


def simulate(config: AggregateConfig, rng: np.random.Generator) -> Simulation:
    years, records = _design(config)
    priors = priors_in_use(config, records)
    given = config.priors.model_fields_set | set(match_series(config, records).values())
    typical = _typical(config, records, priors)
    truth = {name: fixed(value) for name, value in typical.items() if name not in given or name not in priors}
    for name, value in config.simulate.truth.items():
        if name not in typical:
            raise InputError("is not a parameter here", f"simulate.truth.{name}", suggest(name, typical))
        try:
            truth[name] = type(config.priors).model_validate({name: value}).by_name()[name]
        except ValueError:
            raise InputError(
                f"cannot be {value:g}", f"simulate.truth.{name}", "Give a possible value."
            ) from None
    return _simulation(config, years, records, priors | truth, rng)


def simulate_prior(config: AggregateConfig, rng: np.random.Generator) -> Simulation:
    """An index's flat q may be anything, as the rest of the posterior does not depend on it."""
    years, records = _design(config)
    priors = priors_in_use(config, records)
    scaled = [name for name in SIZES if name in priors and name not in config.priors.by_name()]
    for name in [*scaled, *AggregateForm.of(config.model, priors, records).flat_in_logs]:
        mend = "Give it one, since calibration draws the truth from the priors."
        raise InputError("has no proper prior that is apart from the data", f"priors.{name}", mend)
    flat = {name: fixed(_TYPICAL_Q) for name in series_parameters(records) if name not in priors}
    simulation = _simulation(config, years, records, priors | flat, rng)
    return Simulation(simulation.tables, simulation.truth.drop_vars(flat))


def _typical(
    config: AggregateConfig, records: SeriesAndRemovals, priors: dict[str, Prior]
) -> dict[str, float]:
    """A plausible value of every parameter in use."""
    seen = sizes_seen(records, priors)
    size = float(np.median(seen)) if seen.size else _TYPICAL_SIZE
    removed = float(records.most_removed.sum())
    values = dict.fromkeys(series_parameters(records), _TYPICAL_Q)
    values |= {
        name: float(quantile(prior, np.array(0.5))) for name, prior in priors.items() if name not in SIZES
    }
    sizes = {"N_anchor": size, "K": 2 * size + removed, "N_first": size + removed}
    growth = {"growth_mean": 0.01, "growth_sd": 0.01 if config.model.growth == "random_walk" else 0.05}
    return values | {
        name: value for name, value in (sizes | growth).items() if name not in config.model.idle_priors
    }


def _design(config: AggregateConfig) -> tuple[np.ndarray, SeriesAndRemovals]:
    """The years, errors and removals. The values of the series matter only as a hint of the stock's size."""
    design, structure = config.simulate, config.model
    if config.data.files() and design == AggregateDesign(truth=design.truth):
        return lay_out(structure, read_files(config))
    planned = {
        SURVEYS: (design.survey_years, design.survey_cv, 0.0),
        SeriesName("indices", LONE_SERIES["indices"]): (
            design.index_years,
            design.index_cv,
            design.index_correlation,
        ),
        SeriesName("counts", LONE_SERIES["counts"]): (design.count_years, 0.0, 0.0),
    }
    dated = [year for when, *_ in planned.values() for year in when]
    if not any(year <= (structure.last_year or year) for year in dated):
        raise InputError("has no year with an observation", "simulate", "Give simulate.survey_years.")
    dated += [year for period in design.removals for year in (period.first_year, period.last_year)]
    years, series = modelled_years(structure, min(dated), max(dated)), {}
    for source, (when, cv, correlation) in planned.items():
        if (at := np.flatnonzero(np.isin(years, when))).size:
            ones, between = np.ones(len(at)), correlation ** np.abs(at[:, None] - at) - np.eye(len(at))
            covariance = between * log_sd(np.array(cv)) ** 2 if correlation else None
            series[source] = ObservedSeries(at, _TYPICAL_SIZE * ones, cv * ones, ones, covariance)
    ranges = [
        np.outer(
            [period.low, period.high or period.low],
            (years >= period.first_year) & (years <= period.last_year),
        )
        for period in design.removals
    ]
    removals = {LONE_SERIES["removals"]: np.sum(ranges, axis=0)} if ranges else {}
    return years, SeriesAndRemovals.over(years, structure, series, removals)


def _simulation(
    config: AggregateConfig,
    years: np.ndarray,
    records: SeriesAndRemovals,
    truth: dict[str, Prior],
    rng: np.random.Generator,
) -> Simulation:
    order = [*type(config.priors).model_fields, *truth]
    form = AggregateForm.of(config.model, {name: truth[name] for name in order if name in truth}, records)
    paths = random_paths(form, records, _TRIES, rng)
    if not paths.allowed.any():
        mend = "Give a larger stock in simulate.truth, or fewer removals."
        raise InputError(f"the stock fell to model.floor in each of {_TRIES} tries", "simulate", mend)
    first = int(np.argmax(paths.allowed))
    p, abundance = {name: values[first] for name, values in paths.parameters.items()}, paths.abundance[first]
    parts: dict[str, list[pd.DataFrame]] = {}
    for key, table in _tables(config, years, records, p, abundance, rng):
        parts.setdefault(key, []).append(table)
    return Simulation(
        {key: pd.concat(tables, ignore_index=True) for key, tables in parts.items()},
        dataset(quantities(form, records, p, abundance), YEARLY, {"year": years}, sampled=False).drop_vars(
            ["removals", "MNPL_surplus"], errors="ignore"
        ),
    )


def _tables(
    config: AggregateConfig,
    years: np.ndarray,
    records: SeriesAndRemovals,
    p: Arrays,
    abundance: np.ndarray,
    rng: np.random.Generator,
) -> Iterator[tuple[str, pd.DataFrame]]:
    for source, series in records.series.items():
        when = years[series.at]
        labels = pd.DataFrame({"year": when} if source == SURVEYS else {"series": source.name, "year": when})
        if source.kind == "counts":
            counts = likelihood.draw_counts(*likelihood.count_distribution(source, series, p, abundance), rng)
            yield "counts", labels.assign(count=counts)
            continue
        residuals, errors = likelihood.log_residuals(source, series, config.model.log_offset, p, abundance)
        drawn = np.linalg.cholesky(errors.matrix) @ rng.standard_normal(len(when))
        yield source.kind, labels.assign(estimate=series.value * np.exp(drawn - residuals), cv=series.cv)
        if series.covariance is not None and len(when) > 1:
            one, other = np.triu_indices(len(when), 1)
            pairs = {
                "year": when[one],
                "other_year": when[other],
                "covariance": series.covariance[one, other],
            }
            yield "index_covariance", pd.DataFrame({"series": source.name} | pairs)
    for name, (low, high) in records.removals.items():
        yield "removals", pd.DataFrame({"series": name, "year": years, "low": low, "high": high})
