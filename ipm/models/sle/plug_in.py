"""The population that given values of all the parameters imply."""

from functools import partial
from typing import Any

import jax
import jax.numpy as jnp

from ipm.models.sle.ages import Ages
from ipm.models.sle.config import SleModel
from ipm.models.sle.dynamics import LEAST_LOG_HAZARD, Biology, Conditions, biology, vital_rates
from ipm.models.sle.equilibrium import balancing_crowding, find_root, stable_herd
from ipm.models.sle.history import History, pressures, run


def unfold(ages: Ages, p: dict[str, Any], change: Any, covariates: Any) -> tuple[Biology, History]:
    """`p` holds the year effects too, and a φ and N_0 that are in balance."""
    life, crowding = biology(ages, p), p["phi"] * p["N_initial"] / 1000
    start, _ = stable_herd(ages, vital_rates(ages, life, Conditions(crowding)), 1.0)
    harvest = jnp.exp(LEAST_LOG_HAZARD + p["gamma_H"] + p["epsilon_H"])
    years = pressures(p, change, covariates, crowding, harvest)
    return life, run(ages, life, start.times(1 / start.total), 1.0, years)


@partial(jax.jit, static_argnums=0)
def balance(model: SleModel, p: dict[str, Any]) -> dict[str, Any]:
    """φ by equation 22, and γ0 by equation 23 unless `p` has it."""
    ages, fastest = model.ages, model.max_growth

    def improve(_: Any, known: dict[str, Any]) -> dict[str, Any]:
        def surplus(gamma_0: Any) -> Any:
            life = biology(ages, p | {"gamma_0": gamma_0})
            low = Conditions(known["phi"] * fastest.abundance / 1000)
            return stable_herd(ages, vital_rates(ages, life, low), fastest.rate)[1]

        gamma_0 = p["gamma_0"] if "gamma_0" in p else find_root(surplus, 3.0, 0.5)
        crowding = balancing_crowding(ages, biology(ages, p | {"gamma_0": gamma_0}))
        return {"gamma_0": gamma_0, "phi": 1000 * crowding / p["N_initial"]}

    return jax.lax.fori_loop(0, 4, improve, {"gamma_0": 0.0, "phi": 0.0})
