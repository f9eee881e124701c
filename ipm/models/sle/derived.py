"""Quantities that follow from one draw of the parameters."""

from collections.abc import Sequence
from typing import Any

import jax.numpy as jnp
import numpy as np

from ipm.models.sle.ages import SEXES, Ages
from ipm.models.sle.config import SleModel
from ipm.models.sle.dynamics import Biology, Conditions, Herd, Rates, deaths, exposure, to_stages, vital_rates
from ipm.models.sle.equilibrium import balancing_crowding, stable_herd
from ipm.models.sle.history import History

GROUPS = (
    "calves",
    "yearlings",
    "older juveniles",
    "available females",
    "pregnant females",
    "females with calf",
    "adult males",
)
CAUSES = ("baseline", "dystocia", "harvest")
DENSITIES = ("low", "historical K")

DIMS = {
    "beta": ["covariate"],
    "epsilon_D": ["recent_year"],
    "epsilon_A": ["recent_year"],
    "epsilon_Z": ["recent_year"],
    "epsilon_H": ["hunting_year"],
    "N": ["year"],
    "final_stages": ["stage"],
    "structure": ["recent_year", "group"],
    "survival": ["recent_year", "group"],
    "newborn_survival": ["recent_year"],
    "pregnancy_rate": ["recent_year"],
    "hazard": ["recent_year", "cause"],
    "deaths": ["year", "cause"],
    "survival_by_stage": ["density", "stage"],
}


def coordinates(model: SleModel, years: np.ndarray, covariates: Sequence[str]) -> dict[str, Any]:
    return {
        "year": years,
        "recent_year": years[years >= model.change_year],
        "hunting_year": np.arange(model.first_year + 1, model.change_year),
        "covariate": np.array(covariates, str),
        "stage": model.ages.stage_labels,
        "age_class": model.ages.labels,
        "sex": SEXES,
        "group": GROUPS,
        "cause": CAUSES,
        "density": DENSITIES,
    }


def usual_climate(covariates: np.ndarray, years: np.ndarray, first: int, last: int) -> np.ndarray:
    """The mean of each covariate over these years."""
    return covariates[(years >= min(first, last)) & (years <= last)].mean(axis=0)


def carrying_capacity(ages: Ages, p: dict[str, Any], life: Biology, climate: Any) -> Any:
    """Current K: with θ but not α, no year effects, and this climate. It is 0 if no size can be sustained."""
    effect = (climate * p.get("beta", 0.0)).sum()
    _, surplus = stable_herd(ages, vital_rates(ages, life, Conditions(climate=effect)), 1.0)
    capacity = 1000 * balancing_crowding(ages, life, effect) / (p["phi"] * jnp.exp(p["theta"]))
    return jnp.where(surplus <= 0, 0.0, capacity)


def _by_group(ages: Ages, herd: Herd) -> Any:
    young, adults = (
        herd.by_age[..., : ages.juveniles],
        (row[..., ages.juveniles :].sum(axis=-1) for row in herd),
    )
    return jnp.stack([young[..., 0], young[..., 1], young[..., 2:].sum(axis=-1), *adults], axis=-1)


def _stage_survival(ages: Ages, rates: Rates) -> Any:
    survival = rates.survival
    return jnp.concatenate(
        [survival.available, *(row[..., ages.juveniles :] for row in survival[1:])], axis=-1
    )


def demography(model: SleModel, p: dict[str, Any], life: Biology, history: History) -> dict[str, Any]:
    """Numbers and rates by year. A year's rates are those that led to its survey."""
    ages, size = model.ages, p["N_initial"]
    herd, rates = history.steps(ages, life)
    lived, survivors = exposure(herd, rates), Herd(*map(jnp.multiply, herd, rates.survival))
    dead = deaths(herd, rates)
    by_cause = jnp.stack([dead.female + dead.male, dead.dystocia, dead.harvest], axis=1).sum(axis=-1)
    at_risk = jnp.stack([lived.total, lived.pregnant.sum(axis=-1), lived.total], axis=-1)
    available = herd.available * ages.is_adult
    yearly = {
        "structure": size * _by_group(ages, history.herd_in(slice(1, None))),
        "survival": _by_group(ages, survivors) / _by_group(ages, herd),
        "newborn_survival": rates.newborn_survival[:, 0],
        "pregnancy_rate": (available * rates.pregnancy).sum(axis=-1) / available.sum(axis=-1),
        "hazard": by_cause / at_risk,
    }
    densities = p["phi"] * jnp.stack([model.max_growth.abundance, size])[:, None] / 1000
    bulky = {name: series[model.change_year - model.first_year - 1 :] for name, series in yearly.items()} | {
        "deaths": jnp.pad(size * by_cause, ((1, 0), (0, 0)), constant_values=jnp.nan),
        "survival_by_stage": _stage_survival(ages, vital_rates(ages, life, Conditions(densities))),
    }
    return {name: values.astype(jnp.float32) for name, values in bulky.items()} | {
        "N": size * history.herds.total,
        "final_stages": size * to_stages(ages, history.herd_in(-1)),
    }
