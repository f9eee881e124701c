"""The population from its first year to its last.

Animals are counted as shares of the first year's abundance. Until a catch is recorded, those shares do not
depend on that abundance at all, which lets the sampler choose it afterwards.
"""

from typing import Any, NamedTuple

import jax
import jax.numpy as jnp
import numpy as np

from ipm.models.sle.ages import Ages
from ipm.models.sle.dynamics import Biology, Conditions, Herd, Rates, step, vital_rates


class History(NamedTuple):
    """Row t of `conditions` takes row t of `herds` to row t + 1, so `herds` has one row more."""

    herds: Herd
    conditions: Conditions

    def herd_in(self, rows: Any) -> Herd:
        return Herd(*(status[rows] for status in self.herds))

    def steps(self, ages: Ages, life: Biology) -> tuple[Herd, Rates]:
        """Every herd but the last, and the rates that acted on it."""
        conditions = Conditions(*(series[:, None] for series in self.conditions))
        return self.herd_in(slice(-1)), vital_rates(ages, life, conditions)


def regime(years: np.ndarray, change_year: int, lateness: float) -> np.ndarray:
    """χ, equation 10: how much of the modern rise in mortality has come about."""
    wait = np.sqrt(np.maximum(change_year - years, 0))
    return np.where(years < change_year, 1 / (1 + np.exp((1 + lateness) * wait - 6)), 1.0)


def pressures(p: dict[str, Any], change: Any, covariates: Any, crowding: Any, harvest: Any) -> Conditions:
    """Each year's conditions, but with `crowding` as it would be at the first year's abundance.

    Year effects and covariates cover the last years, and `harvest` the first.
    """

    def recent(series: Any) -> Any:
        return jnp.pad(series, (len(change) - len(series), 0))

    return Conditions(
        crowding=crowding * jnp.exp(change * p["theta"]),
        climate=recent((covariates * p.get("beta", 0.0)).sum(axis=-1)),
        young=recent(p["epsilon_D"]),
        baseline=change * p["alpha"] + recent(p["epsilon_A"]),
        dystocia=change * p["alpha"] + recent(p["epsilon_Z"]),
        harvest=jnp.pad(harvest, (0, len(change) - len(harvest))),
    )


def hazard_to_take(catch: Any, abundance: Any) -> Any:
    """Roughly the hazard that takes this catch. It stays finite when there are too few animals."""
    share = catch / jnp.sqrt(jnp.sqrt(abundance**4 + catch**4))
    return share * (1 + share * (1 / 2 + share / 3))


def run(
    ages: Ages, life: Biology, start: Herd, growth: Any, years: Conditions, catches: Any = None
) -> History:
    """Step through the years of `pressures`.

    In a year where `catches` is above 0, the harvest of `years` multiplies the hazard that takes that catch.
    """

    def advance(state: tuple[Herd, Any], inputs: Any) -> Any:
        (herd, earlier), (year, catch) = state, inputs
        total = herd.total
        year = year._replace(crowding=year.crowding * total)
        if catch is not None:
            taking = hazard_to_take(jnp.where(catch > 0, catch, 1.0), total)
            year = year._replace(harvest=year.harvest * jnp.where(catch > 0, taking, 1.0))
        later = step(ages, herd, vital_rates(ages, life, year), total / earlier)
        return (later, total), (later, year.crowding, year.harvest)

    _, (herds, crowding, harvest) = jax.lax.scan(advance, (start, start.total / growth), (years, catches))
    herds = Herd(*(jnp.concatenate([first[None], rest]) for first, rest in zip(start, herds, strict=True)))
    return History(herds, years._replace(crowding=crowding, harvest=harvest))
