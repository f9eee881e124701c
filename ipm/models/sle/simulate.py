"""A simulated data set with every source, and the truth behind it.

The population and its observations come from the same code that a fit uses. `simulate` and `simulate_prior` differ in
how they choose the parameters and the year effects. Equations are numbered as in the paper by Tinker et al.
"""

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
from ipm.models.sle.process.year import Biology, biology
from ipm.models.sle.results import DIMS, coordinates
from ipm.priors.draws import draw_prior, log_prior
from ipm.results import Simulation, dataset

# A designed truth tries histories in batches, until one leaves as many animals as the design asks for.
_BATCH = 100
_MOST_BATCHES = 100

# A truth from the priors is picked among weighted candidates, whose effective number must not be too small.
_CANDIDATES = 4000
_FEWEST_EFFECTIVE = 50


TruthMaker = Callable[[SleConfig, Array, np.random.Generator], tuple[Arrays, Array | None]]
"""A function that chooses the truth, given the (year, covariate) values.

It returns the parameters with their year effects, and the abundance by year that the SEs of surveys are shares of. If
that is None, they are shares of the true abundance.
"""


def simulate(config: SleConfig, rng: np.random.Generator) -> Simulation:
    """Simulate a data set from the parameters in the config's `simulate` section."""
    return _simulation(config, _designed_truth, rng)


def simulate_prior(config: SleConfig, rng: np.random.Generator) -> Simulation:
    """Simulate a data set from parameters that are drawn from the priors, for a calibration."""
    return _simulation(config, _truth_from_priors, rng)


@np.errstate(all="ignore")
def _simulation(config: SleConfig, make_truth: TruthMaker, rng: np.random.Generator) -> Simulation:
    """Choose the truth, follow the population through the years, and observe it as the design says."""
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

    p, typical_abundance = make_truth(config, covariates.values, rng)
    life = biology(model.ages, p)
    history = unfold(model, life, p, covariates.values)

    tables = {}
    for source, when in schedule.items():
        mean = expected(source, model, life, p, history, SourceSeries.of(when, when))
        scale = mean if typical_abundance is None else typical_abundance[when - model.first_year]
        effort = _effort(source, design, scale, rng)
        values = replicate(source, mean, effort, p["nu"], rng)
        tables[source] = _table(source, model.ages, when, values, effort)
    if covariates.names:
        tables["covariates"] = environment.reset_index(names="year")

    p |= {"N": history.herds.total, "K_current": current_capacity(life, p, covariates.usual)}
    truth = {name: value for name, value in p.items() if np.size(value)}
    labels = coordinates(model, years, covariates.names)
    return Simulation(tables, dataset(truth, DIMS, labels, sampled=False), settings={"model.last_year": last})


def _schedule(design: SimulatedDesign, model: SleModel, last: int) -> Arrays:
    """Return the years in which each source is observed, leaving out the sources that have none."""

    def every_year(period: Period | None) -> range:
        return range(period[0], period[1] + 1) if period else range(0)

    # Each key of the design gives its years, and then the sources that are observed in them.
    keys: dict[str, tuple] = {
        "photo_years": (design.photo_years, "photo_surveys", "calf_counts"),
        "visual_years": (design.visual_years, "visual_surveys"),
        "carcass_period": (every_year(design.carcass_period), "carcasses", "necropsies"),
        "grey_period": (every_year(design.grey_period), "grey_proportions"),
        "hunted_years": (design.hunted_years, "hunted_grey"),
    }
    schedule: Arrays = {"harvest": np.arange(model.first_year + 1, model.change_year)}
    for key, (years, *sources) in keys.items():
        if not len(years):
            continue
        if not model.first_year < min(years) <= max(years) <= last:
            mend = f"Keep it within {model.first_year + 1} to {last}."
            raise InputError("has a year that the model does not cover", f"simulate.{key}", mend)
        schedule |= {source: np.unique(years) for source in sources}
    return schedule


def _environment(design: SimulatedDesign, years: np.ndarray, rng: np.random.Generator) -> pd.DataFrame:
    """Draw the design's covariate, if it has one, as a straight trend with normal noise."""
    covariate = design.covariate
    if covariate is None:
        return pd.DataFrame(index=years)
    trend = covariate.mean + covariate.rise * np.linspace(-0.5, 0.5, len(years))
    return pd.DataFrame({covariate.name: rng.normal(trend, covariate.sd).round(4)}, index=years)


def _designed_truth(config: SleConfig, covariates: Array, rng: np.random.Generator) -> tuple[Arrays, None]:
    """Return the design's parameters, with the first draw of year effects that leaves the animals it asks for.

    The design may set limits to abundance in `change_year` and in the last year.
    """
    model = config.model
    design = config.simulate
    given: Arrays = {name: np.array(value, float) for name, value in design.truth if value is not None}
    p = balanced(model, given)
    if not p["phi"] > 0:
        raise InputError("this population cannot grow at any size", "simulate.truth", "Lower its hazards.")
    life = biology(model.ages, p)
    p["beta"] = np.full(covariates.shape[1], p["beta"])
    wishes = (design.abundance_at_change, design.final_abundance)
    low, high = np.transpose([limits or (0, np.inf) for limits in wishes])
    for _ in range(_MOST_BATCHES):
        effects = _year_effects(model, p, len(covariates), _BATCH, rng)
        abundance = unfold(model, life, p | effects, covariates).herds.total.T  # (history, year)
        left = abundance[:, [model.hunting_years + 1, -1]]
        is_wanted = ((low <= left) & (left <= high)).all(axis=1)
        if is_wanted.any():
            first = np.argmax(is_wanted)
            return p | {name: drawn[first] for name, drawn in effects.items()}, None
    usual_at_change, usual_at_end = np.median(left, axis=0)
    raise InputError(
        f"none of {_BATCH * _MOST_BATCHES:,} simulated histories met abundance_at_change and final_abundance",
        "simulate",
        f"Set them to null, or move them towards {usual_at_change:,.0f} and {usual_at_end:,.0f}.",
    )


def _truth_from_priors(
    config: SleConfig, covariates: Array, rng: np.random.Generator
) -> tuple[Arrays, Array]:
    """Draw the truth from the whole prior, by importance resampling, and return it with a typical abundance by year.

    Equations 22 to 24 are part of the prior, but cannot be drawn from. So many candidates are drawn from the rest of
    it, those equations weight them, and one is picked.

    The typical abundance is the candidates' median. The SEs of surveys are shares of that, since an SE that followed
    the true abundance would give it away.
    """
    model = config.model
    priors = config.priors
    if priors.phi.is_fixed:
        raise InputError("cannot be fixed in a calibration", "priors.phi", "Give it a distribution.")
    p: Arrays = {name: draw_prior(prior, rng, (_CANDIDATES, 1)) for name, prior in priors.by_name().items()}
    p["beta"] = draw_prior(priors.beta, rng, (_CANDIDATES, 1, covariates.shape[1]))
    p |= _year_effects(model, p, len(covariates), _CANDIDATES, rng)
    life = biology(model.ages, p)
    crowding = balancing_crowding(life)
    p["phi"] = 1000 * crowding / p["N_initial"]
    abundance = unfold(model, life, p, covariates).herds.total.T

    weights = _candidate_weights(config, p, life, crowding, abundance)
    if not weights.sum() ** 2 > _FEWEST_EFFECTIVE * (weights**2).sum():
        mend = "Narrow the priors of the hazards, theta and alpha, or raise model.max_growth.se."
        raise InputError("too few of their draws grow at model.max_growth.rate", "priors", mend)
    picked = rng.choice(_CANDIDATES, p=weights / weights.sum())
    truth = {}
    for name, drawn in p.items():
        is_year_effect = name.startswith("epsilon")
        truth[name] = drawn[picked] if is_year_effect else drawn[picked, 0]
    return truth, np.median(abundance[weights > 0], axis=0)


def _candidate_weights(
    config: SleConfig, p: Arrays, life: Biology, crowding: Array, abundance: Array
) -> np.ndarray:
    """Return the weight that the prior of φ and equations 22 to 24 give each candidate, up to a constant.

    `crowding` is the effect of density at which each candidate neither grows nor declines, as (candidate, 1).
    `abundance` is (candidate, year).
    """
    model = config.model
    priors = config.priors
    belief = model.max_growth

    # Equation 22, λ = 1 at the start, was solved for φ. The slope of λ in φ is the Jacobian of that solution.
    slope = (1 - growth_rate(life, 1.001 * crowding)) / (0.001 * p["phi"])
    # Equation 23 is a normal belief about the growth rate of a small population.
    fastest = growth_rate(life, p["phi"] * belief.abundance / 1000)
    z_score = (fastest - belief.rate) / belief.se
    weights = np.exp(log_prior(priors.phi, p["phi"]) - z_score**2 / 2) / slope

    # Equation 24 is a gamma belief about the ratio of the two rises in mortality: α, and that from more crowding.
    rise = model.mortality_ratio
    if rise and model.ties_rises(priors):
        added_crowding = np.expm1(p["theta"]) * p["phi"] * abundance[:, [model.hunting_years + 1]] / 1000
        shape = rise.rate * p["alpha"] / added_crowding
        weights *= np.exp(shape * np.log(rise.rate * rise.ratio) - gammaln(shape))

    low, high = priors.phi.limits
    is_possible = (low < p["phi"]) & (p["phi"] < high) & np.isfinite(weights)
    return np.where(is_possible, weights, 0).ravel()


def _year_effects(model: SleModel, p: Arrays, recent: int, count: int, rng: np.random.Generator) -> Arrays:
    """Draw `count` series of each kind of year effect, as (count, year).

    Those of density (D), of all natural hazards (A) and of dystocia (Z) cover the `recent` years. Those of the harvest
    (H) cover the years before.
    """
    lengths = dict.fromkeys("DAZ", recent) | {"H": model.hunting_years}
    return {f"epsilon_{kind}": rng.normal(0, p[f"sigma_{kind}"], (count, n)) for kind, n in lengths.items()}


def _effort(source: str, design: SimulatedDesign, mean: Array, rng: np.random.Generator) -> Array:
    """Return a source's effort in each year: a survey's SE, which is a share of `mean`, or the animals examined.

    It is 1 for a source that has neither.
    """
    if source in SURVEYS:
        return mean * (design.photo_cv if source == "photo_surveys" else design.visual_cv)
    if source in ("carcasses", "necropsies"):
        return rng.poisson(getattr(design, source), len(mean))
    totals = {"calf_counts": design.photographed, "hunted_grey": design.hunted}
    return np.full(len(mean), totals.get(source, 1))


def _table(source: str, ages: Ages, years: Array, values: np.ndarray, effort: Array) -> pd.DataFrame:
    """Lay out one source's simulated values with the columns of its data file."""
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
