"""A data set with every source, and its truth."""

from collections.abc import Callable

import numpy as np
import pandas as pd
from scipy.special import gammaln

from ipm.arrays import Array, Arrays
from ipm.errors import InputError
from ipm.models.sle.config import MAX_YEARS, SleConfig, SleModel
from ipm.models.sle.config.ages import SEXES, Ages
from ipm.models.sle.config.design import Period, SimulatedDesign
from ipm.models.sle.data.covariates import standardise
from ipm.models.sle.data.sources import SURVEYS, TALLIES, SourceSeries
from ipm.models.sle.likelihood import expected, replicate
from ipm.models.sle.process.equilibrium import balanced, balancing_crowding, current_capacity, growth_rate
from ipm.models.sle.process.history import unfold
from ipm.models.sle.process.year import biology
from ipm.models.sle.results import DIMS, coordinates
from ipm.priors.draws import draw_prior, log_prior
from ipm.results import Simulation, dataset

_BATCH = 100
_MOST_BATCHES = 100
_CANDIDATES = 4000
_FEWEST_EFFECTIVE = 50


TruthMaker = Callable[[SleConfig, Array, np.random.Generator], tuple[Arrays, Array | None]]
"""From (year, covariate) values: parameters, year effects and, unless it is the true one, the abundance by year that
the SEs of surveys are shares of."""


def simulate(config: SleConfig, rng: np.random.Generator) -> Simulation:
    return _simulation(config, _designed_truth, rng)


def simulate_prior(config: SleConfig, rng: np.random.Generator) -> Simulation:
    return _simulation(config, _truth_from_priors, rng)


@np.errstate(all="ignore")
def _simulation(config: SleConfig, make_truth: TruthMaker, rng: np.random.Generator) -> Simulation:
    model = config.model
    design = config.simulate
    last = model.last_year or design.last_year
    if not model.change_year < last <= model.first_year + MAX_YEARS:
        mend = f"Put it after model.change_year, and within {MAX_YEARS:,} years of model.first_year."
        raise InputError("is out of range", "simulate.last_year", mend)
    years = np.arange(model.first_year, last + 1)
    recent = np.arange(model.change_year, last + 1)
    schedule = _schedule(design, model, last)
    environment = _environment(design, recent, rng)
    covariates = standardise(config, environment, recent, last)

    p, usual = make_truth(config, covariates.values, rng)
    life = biology(model.ages, p)
    history = unfold(model, life, p, covariates.values)

    tables = {}
    for source, when in schedule.items():
        mean = expected(source, model, life, p, history, SourceSeries.of(when, when))
        effort = _effort(source, design, mean if usual is None else usual[when - model.first_year], rng)
        values = replicate(source, mean, effort, p["nu"], rng)
        tables[source] = _table(source, model.ages, when, values, effort)
    if covariates.names:
        tables["covariates"] = environment.reset_index(names="year")
    p |= {"N": history.herds.total, "K_current": current_capacity(life, p, covariates.usual)}
    truth = {name: value for name, value in p.items() if np.size(value)}
    labels = coordinates(model, years, covariates.names)
    return Simulation(tables, dataset(truth, DIMS, labels, sampled=False), settings={"model.last_year": last})


def _schedule(design: SimulatedDesign, model: SleModel, last: int) -> Arrays:
    """The years of each source that has any."""

    def every_year(period: Period | None) -> range:
        return range(period[0], period[1] + 1) if period else range(0)

    keys: dict[str, tuple] = {
        "photo_years": (design.photo_years, "photo_surveys", "calf_counts"),
        "visual_years": (design.visual_years, "visual_surveys"),
        "carcass_period": (every_year(design.carcass_period), "carcasses", "necropsies"),
        "grey_period": (every_year(design.grey_period), "grey_proportions"),
        "hunted_years": (design.hunted_years, "hunted_grey"),
    }
    schedule: Arrays = {"harvest": np.arange(model.first_year + 1, model.change_year)}
    for key, (years, *sources) in keys.items():
        if len(years) and not model.first_year < min(years) <= max(years) <= last:
            mend = f"Keep it within {model.first_year + 1} to {last}."
            raise InputError("has a year that the model does not cover", f"simulate.{key}", mend)
        schedule |= {source: np.unique(years) for source in sources if len(years)}
    return schedule


def _environment(design: SimulatedDesign, years: np.ndarray, rng: np.random.Generator) -> pd.DataFrame:
    if (covariate := design.covariate) is None:
        return pd.DataFrame(index=years)
    trend = covariate.mean + covariate.rise * np.linspace(-0.5, 0.5, len(years))
    return pd.DataFrame({covariate.name: rng.normal(trend, covariate.sd).round(4)}, index=years)


def _designed_truth(config: SleConfig, covariates: Array, rng: np.random.Generator) -> tuple[Arrays, None]:
    """With the first year effects drawn that leave as many animals as the design asks for."""
    model = config.model
    design = config.simulate
    p = balanced(model, {name: np.array(value, float) for name, value in design.truth if value is not None})
    if not p["phi"] > 0:
        raise InputError("this population cannot grow at any size", "simulate.truth", "Lower its hazards.")
    life = biology(model.ages, p)
    p["beta"] = np.full(covariates.shape[1], p["beta"])
    wishes = (design.abundance_at_change, design.final_abundance)
    low, high = np.transpose([limits or (0, np.inf) for limits in wishes])
    for _ in range(_MOST_BATCHES):
        effects = _year_effects(model, p, len(covariates), _BATCH, rng)
        left = unfold(model, life, p | effects, covariates).herds.total.T[:, [model.hunting_years + 1, -1]]
        if (wanted := ((low <= left) & (left <= high)).all(axis=1)).any():
            return p | {name: drawn[np.argmax(wanted)] for name, drawn in effects.items()}, None
    raise InputError(
        f"none of {_BATCH * _MOST_BATCHES:,} simulated histories met abundance_at_change and final_abundance",
        "simulate",
        "Set them to null, or move them towards {:,.0f} and {:,.0f}.".format(*np.median(left, axis=0)),
    )


def _truth_from_priors(
    config: SleConfig, covariates: Array, rng: np.random.Generator
) -> tuple[Arrays, Array]:
    """Equations 22 to 24 are part of the prior: they weight many draws from the rest of it, and one is picked."""
    model = config.model
    priors = config.priors
    belief = config.model.max_growth
    if priors.phi.is_fixed:
        raise InputError("cannot be fixed in a calibration", "priors.phi", "Give it a distribution.")
    p: Arrays = {name: draw_prior(prior, rng, (_CANDIDATES, 1)) for name, prior in priors.by_name().items()}
    p["beta"] = draw_prior(priors.beta, rng, (_CANDIDATES, 1, covariates.shape[1]))
    p |= _year_effects(model, p, len(covariates), _CANDIDATES, rng)
    life = biology(model.ages, p)
    crowding = balancing_crowding(life)
    p["phi"] = 1000 * crowding / p["N_initial"]
    abundance = unfold(model, life, p, covariates).herds.total.T

    slope = (1 - growth_rate(life, 1.001 * crowding)) / (0.001 * p["phi"])
    fastest = growth_rate(life, p["phi"] * belief.abundance / 1000)
    weights = np.exp(log_prior(priors.phi, p["phi"]) - ((fastest - belief.rate) / belief.se) ** 2 / 2) / slope
    if model.ties_rises(priors) and (rise := model.mortality_ratio):
        crowded = np.expm1(p["theta"]) * p["phi"] * abundance[:, [model.hunting_years + 1]] / 1000
        shape = rise.rate * p["alpha"] / crowded
        weights *= np.exp(shape * np.log(rise.rate * rise.ratio) - gammaln(shape))
    low, high = priors.phi.limits
    weights = np.where((low < p["phi"]) & (p["phi"] < high) & np.isfinite(weights), weights, 0).ravel()
    if not weights.sum() ** 2 > _FEWEST_EFFECTIVE * (weights**2).sum():
        mend = "Narrow the priors of the hazards, theta and alpha, or raise model.max_growth.se."
        raise InputError("too few of their draws grow at model.max_growth.rate", "priors", mend)
    picked = rng.choice(_CANDIDATES, p=weights / weights.sum())
    truth = {
        name: drawn[picked] if name.startswith("epsilon") else drawn[picked, 0] for name, drawn in p.items()
    }
    return truth, np.median(abundance[weights > 0], axis=0)


def _year_effects(model: SleModel, p: Arrays, recent: int, count: int, rng: np.random.Generator) -> Arrays:
    """(count, year) of each kind."""
    lengths = dict.fromkeys("DAZ", recent) | {"H": model.hunting_years}
    return {f"epsilon_{kind}": rng.normal(0, p[f"sigma_{kind}"], (count, n)) for kind, n in lengths.items()}


def _effort(source: str, design: SimulatedDesign, mean: Array, rng: np.random.Generator) -> Array:
    if source in SURVEYS:
        return mean * (design.photo_cv if source == "photo_surveys" else design.visual_cv)
    if source in ("carcasses", "necropsies"):
        return rng.poisson(getattr(design, source), len(mean))
    totals = {"calf_counts": design.photographed, "hunted_grey": design.hunted}
    return np.full(len(mean), totals.get(source, 1))


def _table(source: str, ages: Ages, years: Array, values: np.ndarray, effort: Array) -> pd.DataFrame:
    if source == "carcasses":
        # A year without carcasses keeps a row of zero, so that every simulated data set has the same shape.
        listed = values > 0
        listed[:, 0, 0] |= effort == 0
        row, sex, age = np.nonzero(listed)
        columns = {"sex": np.array(SEXES)[sex], "age": np.array(ages.starts)[age], "count": values[listed]}
        return pd.DataFrame({"year": years[row]} | columns)
    if source in SURVEYS:
        return pd.DataFrame({"year": years, "estimate": values.round(2), "se": effort.round(2)})
    if source in TALLIES:
        return pd.DataFrame({"year": years, TALLIES[source]: values, "total": effort})
    if source == "harvest":
        return pd.DataFrame({"year": years, "removals": values})
    return pd.DataFrame({"year": years, "proportion_grey": values.clip(1e-5, 1 - 1e-5).round(5)})
