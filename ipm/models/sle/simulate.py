"""A data set with every source, and its truth."""

import numpy as np
import pandas as pd

from ipm.arrays import Array, Arrays
from ipm.errors import InputError
from ipm.models.results import Simulation, dataset
from ipm.models.sle.config import MAX_YEARS, SleConfig, SleModel
from ipm.models.sle.config.ages import SEXES, Ages
from ipm.models.sle.config.design import Design, Period
from ipm.models.sle.data.covariates import standardise
from ipm.models.sle.data.sources import SURVEYS, TALLIES
from ipm.models.sle.likelihood import expected, replicate
from ipm.models.sle.process.equilibrium import balanced, current_capacity
from ipm.models.sle.process.history import unfold
from ipm.models.sle.process.year import Biology, biology
from ipm.models.sle.results import DIMS, coordinates

_BATCH, _MOST_BATCHES = 100, 100


@np.errstate(all="ignore")
def simulate(config: SleConfig, rng: np.random.Generator) -> Simulation:
    model, design = config.model, config.simulate
    last = model.last_year or design.last_year
    if not model.change_year < last <= model.first_year + MAX_YEARS:
        mend = f"Put it after model.change_year, and within {MAX_YEARS:,} years of model.first_year."
        raise InputError("is out of range", "simulate.last_year", mend)
    years, recent = np.arange(model.first_year, last + 1), np.arange(model.change_year, last + 1)
    schedule, environment = _schedule(design, model, last), _environment(design, recent, rng)
    covariates = standardise(config, environment, recent, last)

    p = balanced(model, {name: np.array(value, float) for name, value in design.truth if value is not None})
    if not p["phi"] > 0:
        raise InputError("this population cannot grow at any size", "simulate.truth", "Lower its hazards.")
    life, p["beta"] = biology(model.ages, p), np.full(len(covariates.names), p["beta"])
    p |= _year_effects(config, life, p, covariates.values, rng)
    history = unfold(model, life, p, covariates.values)

    tables = {}
    for source, mean in expected(model, life, p, history, schedule).items():
        effort = _effort(source, design, mean, rng)
        values = replicate(source, mean, effort, p["nu"], rng)
        tables[source] = _table(source, model.ages, schedule[source], values, effort)
    if covariates.names:
        tables["covariates"] = environment.reset_index(names="year")
    p |= {"N": history.herds.total, "K_current": current_capacity(life, p, covariates.usual)}
    truth = {name: value for name, value in p.items() if np.size(value)}
    labels = coordinates(model, years, covariates.names)
    return Simulation(tables, dataset(truth, DIMS, labels, sampled=False), settings={"model.last_year": last})


def _schedule(design: Design, model: SleModel, last: int) -> Arrays:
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


def _environment(design: Design, years: np.ndarray, rng: np.random.Generator) -> pd.DataFrame:
    if (covariate := design.covariate) is None:
        return pd.DataFrame(index=years)
    trend = covariate.mean + covariate.rise * np.linspace(-0.5, 0.5, len(years))
    return pd.DataFrame({covariate.name: rng.normal(trend, covariate.sd).round(4)}, index=years)


def _year_effects(
    config: SleConfig, life: Biology, p: Arrays, covariates: Array, rng: np.random.Generator
) -> Arrays:
    """The first set drawn that leaves as many animals as the design asks for."""
    model, wishes = config.model, (config.simulate.abundance_at_change, config.simulate.final_abundance)
    lengths = dict.fromkeys("DAZ", len(covariates)) | {"H": model.hunting_years}
    low, high = np.transpose([limits or (0, np.inf) for limits in wishes])
    for _ in range(_MOST_BATCHES):
        effects = {f"epsilon_{k}": rng.normal(0, p[f"sigma_{k}"], (_BATCH, n)) for k, n in lengths.items()}
        left = unfold(model, life, p | effects, covariates).herds.total.T[:, [model.hunting_years + 1, -1]]
        if (wanted := ((low <= left) & (left <= high)).all(axis=1)).any():
            return {name: drawn[np.argmax(wanted)] for name, drawn in effects.items()}
    raise InputError(
        f"none of {_BATCH * _MOST_BATCHES:,} simulated histories met abundance_at_change and final_abundance",
        "simulate",
        "Set them to null, or move them towards {:,.0f} and {:,.0f}.".format(*np.median(left, axis=0)),
    )


def _effort(source: str, design: Design, mean: Array, rng: np.random.Generator) -> Array:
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
