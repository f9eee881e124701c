"""What follows from each draw, and the labelled fit."""

from collections.abc import Sequence

import jax.numpy as jnp
import numpy as np

from ipm.arrays import Array, Arrays
from ipm.models.problems import Draws
from ipm.models.sle.config import SleConfig, SleModel
from ipm.models.sle.config.ages import SEXES, Ages
from ipm.models.sle.config.priors import RECENT_EFFECTS
from ipm.models.sle.data.doubts import obstacles
from ipm.models.sle.data.sources import UNITS, SleObservations, SourceSeries
from ipm.models.sle.likelihood import fixed_part, replicate
from ipm.models.sle.model import pointwise
from ipm.models.sle.process.equilibrium import current_capacity
from ipm.models.sle.process.history import History
from ipm.models.sle.process.year import Conditions, Herd, biology, deaths, exposure, vital_rates
from ipm.models.sle.report.caveats import cautions, reference_cautions
from ipm.results import Check, Fit, dataset

_YOUNG = ("calves", "yearlings", "older juveniles")
_ADULTS = ("available females", "pregnant females", "females with calf", "adult males")

DIMS = {
    "beta": ["covariate"],
    **{name: ["recent_year"] for name in (*RECENT_EFFECTS, "newborn_survival", "pregnancy_rate")},
    "epsilon_H": ["hunting_year"],
    "N": ["year"],
    "final_stages": ["stage"],
    "structure": ["recent_year", "group"],
    "survival": ["recent_year", "group"],
    "hazard": ["recent_year", "cause"],
    "deaths": ["later_year", "cause"],
    "survival_by_stage": ["density", "stage"],
    "covariates": ["recent_year", "covariate"],
    "covariate_scale": ["covariate"],
}


def coordinates(
    model: SleModel, years: np.ndarray, covariates: Sequence[str]
) -> dict[str, Sequence | np.ndarray]:
    return {
        "year": years,
        "later_year": years[1:],
        "recent_year": years[years >= model.change_year],
        "hunting_year": np.arange(model.first_year + 1, model.change_year),
        "covariate": np.array(covariates, str),
        "stage": model.ages.stage_labels,
        "age_class": model.ages.labels,
        "sex": SEXES,
        "group": (*_YOUNG, *_ADULTS),
        "cause": ("baseline", "dystocia", "harvest"),
        "density": ("low", "historical K"),
    }


def _by_group(ages: Ages, herd: Herd) -> Array:
    young = herd.by_age[..., : ages.juveniles]
    adults = (status[..., ages.juveniles :].sum(axis=-1) for status in herd)
    return jnp.stack([young[..., 0], young[..., 1], young[..., 2:].sum(axis=-1), *adults], axis=-1)


def derive(
    model: SleModel, p: Arrays, history: History, climate: Array, sources: dict[str, SourceSeries]
) -> Arrays:
    """The quantities of one draw. A year's rates are those that led to its survey."""
    ages, life = model.ages, biology(model.ages, p)
    herd, rates = history.steps(life)
    lived, dead = exposure(herd, rates), deaths(herd, rates)
    by_cause = jnp.stack([dead.female + dead.male, dead.dystocia, dead.harvest], axis=1).sum(axis=-1)
    available = herd.available * ages.is_adult
    yearly = {
        "structure": _by_group(ages, history.herds.at(slice(1, None))),
        "survival": _by_group(ages, Herd(*map(jnp.multiply, herd, rates.survival))) / _by_group(ages, herd),
        "newborn_survival": rates.newborn_survival[:, 0],
        "pregnancy_rate": (available * rates.pregnancy).sum(axis=-1) / available.sum(axis=-1),
        "hazard": by_cause / jnp.stack([lived.total, lived.pregnant.sum(axis=-1), lived.total], axis=-1),
    }
    densities = p["phi"] * jnp.stack([model.max_growth.abundance, p["N_initial"]])[:, None] / 1000
    survival = vital_rates(life, Conditions(densities)).survival
    by_stage = [survival.available, *(status[:, ages.juveniles :] for status in survival[1:])]
    bulky = {name: series[model.hunting_years :] for name, series in yearly.items()} | {
        "deaths": by_cause,
        "survival_by_stage": jnp.concatenate(by_stage, axis=-1),
    }
    means, terms = pointwise(model, life, p, history, sources)
    return {
        "N": history.herds.total,
        "final_stages": history.herds.at(-1).stages(ages),
        "K_current": current_capacity(life, p, climate),
        **{name: values.astype(jnp.float32) for name, values in bulky.items()},
        **{f"expected {source}": mean for source, mean in means.items()},
        **{f"log_likelihood {source}": term for source, term in terms.items()},
    }


def assemble(
    config: SleConfig, data: SleObservations, draws: dict[str, Draws], rng: np.random.Generator
) -> Fit:
    values, covariates = dict(draws[""].values), data.covariates(config)
    coords, dims = coordinates(config.model, data.years, covariates.names), dict(DIMS)
    constants: Arrays = {"covariates": covariates.values, "covariate_scale": covariates.scale}
    observed, predicted, terms, yearly, telling = {}, {}, {}, {}, {}
    for source, series in data.sources.items():
        coords[f"{source}_year"] = np.asarray(series.years)
        yearly[source] = dims[f"{source}_effort"] = [f"{source}_year"]
        dims[source] = yearly[source] + ["sex", "age_class"] * (source == "carcasses")
        observed[source] = np.where(series.used, series.values.T, np.nan).T
        constants[f"{source}_effort"] = series.effort
        drawn = replicate(source, values.pop(f"expected {source}"), series.effort, values.get("nu", 0.0), rng)
        predicted[source] = (
            drawn.astype(np.min_scalar_type(-2 * drawn.max() - 1)) if drawn.dtype == int else drawn
        )
        whole = values.pop(f"log_likelihood {source}") + fixed_part(source, series)
        if series.informative.any():
            terms[source], telling[f"{source}_year"] = (
                whole[..., series.informative],
                series.years[series.informative],
            )

    values["r_max"] = np.log(values.pop("lambda_max"))
    groups = {
        "posterior": dataset(values, dims, coords),
        "log_likelihood": dataset(terms, yearly, telling),
        "posterior_predictive": dataset(predicted, dims, coords),
        "observed_data": dataset(observed, dims, coords, sampled=False),
        "constant_data": dataset({k: v for k, v in constants.items() if v.size}, dims, coords, sampled=False),
    }
    for source in observed:
        groups["observed_data"][source].attrs |= {"units": UNITS[source], "checked": int(source != "harvest")}
    fit = Fit(groups, obstacles(config, data))
    fit.cautions += [*cautions(config, fit), *reference_cautions(config, fit)]
    if unsolved := int((~np.isfinite(values["K_current"])).sum()):
        finding = f"It could not be solved for in {unsolved:,} draws."
        fit.checks.append(Check("Current K", False, finding, "Give the hazards and beta firmer priors."))
    return fit
