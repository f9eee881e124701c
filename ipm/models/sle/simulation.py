"""A data set with every source, and its truth."""

from functools import partial
from typing import Any

import jax
import numpy as np
import pandas as pd

from ipm.errors import InputError
from ipm.models.results import Simulation, dataset
from ipm.models.sle.ages import SEXES, Ages
from ipm.models.sle.config import MAX_YEARS, SleConfig, SleModel
from ipm.models.sle.covariates import standardise
from ipm.models.sle.derived import DIMS, carrying_capacity, coordinates, usual_climate
from ipm.models.sle.design import Design, Period
from ipm.models.sle.history import regime
from ipm.models.sle.observations import expected, replicate
from ipm.models.sle.plug_in import balance, unfold
from ipm.models.sle.sources import SURVEYS, TALLIES

_BATCH, _MOST_BATCHES = 100, 100


def simulate(config: SleConfig, rng: np.random.Generator) -> Simulation:
    model, design = config.model, config.simulate
    last = model.last_year or design.last_year
    if not model.change_year < last <= model.first_year + MAX_YEARS:
        mend = f"Put it after model.change_year, and within {MAX_YEARS:,} years of model.first_year."
        raise InputError("is out of range", "simulate.last_year", mend)
    years, recent = np.arange(model.first_year, last + 1), np.arange(model.change_year, last + 1)
    schedule = _schedule(design, model, last)
    environment = _environment(design, recent, rng)
    covariates = standardise(environment, recent, last, "refuse")
    change = regime(years[1:], model.change_year, model.change_lateness)

    p: dict[str, Any] = design.truth.model_dump(exclude_none=True)
    p = {name: float(value) for name, value in p.items()}
    p |= jax.device_get(balance(model, p))
    if not p["phi"] > 0:
        raise InputError("this population cannot grow at any size", "simulate.truth", "Lower its hazards.")
    p["beta"] = np.full(len(covariates.names), p["beta"])
    p |= _year_effects(config, p, change, covariates.values, rng)

    rows = {source: when - model.first_year for source, when in schedule.items()}
    climate = usual_climate(covariates.values, recent, model.reference.climate_from, last)
    derived, means = jax.device_get(_outcome(model, p, change, covariates.values, climate, rows))
    tables = {}
    for source, when in schedule.items():
        effort = _effort(source, design, means[source], rng)
        tables[source] = _table(
            source, model.ages, when, replicate(source, means[source], effort, p["nu"], rng), effort
        )
    if covariates.names:
        tables["covariates"] = environment.reset_index(names="year")
    truth = {name: value for name, value in (p | derived).items() if np.size(value)}
    labels = coordinates(model, years, covariates.names)
    return Simulation(tables, dataset(truth, DIMS, labels, sampled=False), settings={"model.last_year": last})


def _schedule(design: Design, model: SleModel, last: int) -> dict[str, np.ndarray]:
    """The years of each source that has any."""

    def every_year(period: Period | None) -> Any:
        return np.arange(period[0], period[1] + 1) if period else ()

    keys: dict[str, tuple[Any, ...]] = {
        "photo_years": (design.photo_years, "photo_surveys", "calf_counts"),
        "visual_years": (design.visual_years, "visual_surveys"),
        "carcass_period": (every_year(design.carcass_period), "carcasses", "necropsies"),
        "grey_period": (every_year(design.grey_period), "grey_proportions"),
        "hunted_years": (design.hunted_years, "hunted_grey"),
    }
    schedule = {"harvest": np.arange(model.first_year + 1, model.change_year)}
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
    config: SleConfig, p: dict[str, Any], change: Any, covariates: Any, rng: np.random.Generator
) -> dict[str, Any]:
    """The first set drawn that leaves as many animals as the design asks for."""
    model, design, harvests = config.model, config.simulate, len(change) - len(covariates)
    lengths = dict.fromkeys("DAZ", len(covariates)) | {"H": harvests}
    low, high = np.transpose(
        [limits or (0, np.inf) for limits in (design.abundance_at_change, design.final_abundance)]
    )
    for _ in range(_MOST_BATCHES):
        effects = {
            f"epsilon_{kind}": rng.normal(0, p[f"sigma_{kind}"], (_BATCH, n)) for kind, n in lengths.items()
        }
        left = np.asarray(_abundances(model.ages, p, effects, change, covariates))[:, [harvests + 1, -1]]
        if (wanted := ((low <= left) & (left <= high)).all(axis=1)).any():
            return {name: drawn[np.argmax(wanted)] for name, drawn in effects.items()}
    raise InputError(
        f"none of {_BATCH * _MOST_BATCHES:,} simulated histories met abundance_at_change and final_abundance",
        "simulate",
        "Set them to null, or move them towards {:,.0f} and {:,.0f}.".format(*np.median(left, axis=0)),
    )


@partial(jax.jit, static_argnums=0)
def _abundances(ages: Ages, p: dict[str, Any], effects: Any, change: Any, covariates: Any) -> Any:
    totals = jax.vmap(lambda drawn: unfold(ages, p | drawn, change, covariates)[1].herds.total)(effects)
    return p["N_initial"] * totals


@partial(jax.jit, static_argnums=0)
def _outcome(
    model: SleModel, p: dict[str, Any], change: Any, covariates: Any, climate: Any, rows: Any
) -> Any:
    life, history = unfold(model.ages, p, change, covariates)
    derived = {
        "N": p["N_initial"] * history.herds.total,
        "K_current": carrying_capacity(model.ages, p, life, climate),
    }
    return derived, expected(model, p, life, history, rows)


def _effort(source: str, design: Design, mean: np.ndarray, rng: np.random.Generator) -> np.ndarray:
    if source in SURVEYS:
        return mean * (design.photo_cv if source == "photo_surveys" else design.visual_cv)
    if source in ("carcasses", "necropsies"):
        return rng.poisson(getattr(design, source), len(mean))
    return np.full(
        len(mean), {"calf_counts": design.photographed, "hunted_grey": design.hunted}.get(source, 1)
    )


def _table(
    source: str, ages: Ages, years: np.ndarray, values: np.ndarray, effort: np.ndarray
) -> pd.DataFrame:
    if source == "carcasses":
        # A year without carcasses keeps a row of zero, so that every simulated data set has the same shape.
        listed = values > 0
        listed[:, 0, 0] |= effort == 0
        row, sex, age = np.nonzero(listed)
        columns = {"sex": np.array(SEXES)[sex], "age": np.array(ages.starts)[age], "count": values[listed]}
        return pd.DataFrame({"year": years[row]} | columns)
    if source in SURVEYS:
        columns = {"estimate": values.round(2), "se": effort.round(2)}
    elif source in TALLIES:
        columns = {TALLIES[source]: values, "total": effort}
    else:
        columns = (
            {"removals": values}
            if source == "harvest"
            else {"proportion_grey": values.clip(1e-5, 1 - 1e-5).round(5)}
        )
    return pd.DataFrame({"year": years} | columns)
