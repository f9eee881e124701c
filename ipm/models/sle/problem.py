"""What NUTS is given: the data as arrays, and a place to start."""

from functools import partial
from typing import Any

import jax
import jax.numpy as jnp
import numpy as np

from ipm.models.problems import DensityProblem
from ipm.models.shared.prior_draws import quantile
from ipm.models.sle.config import SleConfig
from ipm.models.sle.data import Observations
from ipm.models.sle.density import Arrays, Spec, admits, level_score, posterior
from ipm.models.sle.derived import carrying_capacity, demography, usual_climate
from ipm.models.sle.design import Truth
from ipm.models.sle.dynamics import LEAST_LOG_HAZARD, Conditions, Herd, biology
from ipm.models.sle.equilibrium import balanced_herd
from ipm.models.sle.history import History, pressures, regime, run
from ipm.models.sle.observations import Observed, expected, log_likelihood
from ipm.models.sle.plug_in import balance
from ipm.models.sle.sources import SURVEYS

_CALM = {"sigma_A": 0.4, "sigma_D": 0.4, "sigma_Z": 0.3, "theta": 0.7, "alpha": 0.18, "beta": 0.0}
_TRIED = np.linspace(-4, 4, 321)
_MARGIN = 1.5
# Chains may start far apart in these. A small change in the others can wipe the population out.
_HARMLESS = (
    "year_scores",
    "sigma_D",
    "sigma_A",
    "sigma_Z",
    "delta",
    "omega",
    "theta",
    "psi_1",
    "psi_2",
    "nu",
)


def arrays_of(config: SleConfig, data: Observations) -> Arrays:
    model = config.model
    sources = {name: Observed.of(name, series, model.first_year) for name, series in data.sources.items()}
    catches = np.zeros(model.change_year - model.first_year - 1)
    if harvest := sources.get("harvest"):
        catches[harvest.rows - 1] = harvest.values + 0.5
    change = regime(data.years[1:], model.change_year, model.change_lateness)
    covariates = data.covariates(config).values
    climate = usual_climate(covariates, data.recent_years, model.reference.climate_from, data.last_known)
    return Arrays(change, covariates, climate, catches, sources)


def problem(config: SleConfig, data: Observations) -> DensityProblem:
    arrays = arrays_of(config, data)
    unrecorded = int(np.flatnonzero(np.append(arrays.catches, 1))[0])
    spec = Spec(config.model, config.priors, unrecorded)
    labels = {name: [f"{name} of {year}" for year in series.years] for name, series in data.sources.items()}
    return DensityProblem(
        posterior,
        spec,
        arrays,
        generate,
        start=_start(spec, arrays),
        spread=0.1,
        spreads=dict.fromkeys(_HARMLESS, 1.0) | {"N_initial": 0.05},
        metric_rank=48,
        discard=("year_scores", "harvest_scores", "level_score", *History._fields),
        admits=admits,
        labels=labels,
    )


def generate(spec: Spec, arrays: Arrays, p: dict[str, Any], key: Any) -> dict[str, Any]:
    """The derived quantities of one draw, and each source's expected values and pointwise log-likelihood."""
    model = spec.model
    life, history = biology(model.ages, p), History(Herd(*p["herds"]), Conditions(*p["conditions"]))
    values = demography(model, p, life, history)
    values["K_current"] = carrying_capacity(model.ages, p, life, arrays.climate)
    for source, mean in expected(model, p, life, history, arrays.rows).items():
        values[f"expected {source}"] = mean
        values[f"log_likelihood {source}"] = log_likelihood(source, mean, arrays.sources[source], p.get("nu"))
    return values


def _start(spec: Spec, arrays: Arrays) -> dict[str, Any]:
    """Usual values where the priors allow them, and a history that arrives a little above the surveys.

    Too few animals at the start are wiped out by the recorded catches, and from there no gradient leads back.
    """
    p = {}
    for name, usual in (Truth().model_dump(exclude_none=True) | _CALM).items():
        low, middle, high = quantile(getattr(spec.priors, name), np.array([0.005, 0.5, 0.995]))
        p[name] = float(usual if low < usual < high else middle)
    if spec.priors.gamma_0.is_fixed:
        p["gamma_0"] = float(quantile(spec.priors.gamma_0, 0.5))
    p |= jax.device_get(balance(spec.model, p))
    crowding = p["phi"] * p["N_initial"] / 1000
    p["level_score"] = float(level_score(spec.model.ages, p))

    chances = (1 + np.tanh(_TRIED)) / 2
    sizes = quantile(spec.priors.N_initial, chances)
    if spec.priors.phi.limits != (0, np.inf) and not spec.priors.N_initial.is_fixed:
        sizes = 1000 * crowding / quantile(spec.priors.phi, 1 - chances)
    scores = np.where(arrays.catches > 0, 0.0, (1 - _TRIED[:, None]) / 2)
    misfits = _misfits(spec, arrays, p, crowding, sizes, scores)
    best = int(np.argmin(np.nan_to_num(misfits, nan=np.inf) + _TRIED**2 / 100))
    steering = p["sigma_H"] / 2 * (np.arange(len(arrays.catches)) < spec.unrecorded)
    return p | {
        "N_initial": sizes[best],
        "phi": 1000 * crowding / sizes[best],
        "harvest_scores": scores[best] - steering,
    }


@partial(jax.jit, static_argnums=0)
def _misfits(spec: Spec, arrays: Arrays, p: dict[str, Any], crowding: Any, sizes: Any, scores: Any) -> Any:
    """For each trial: how far abundance is from the surveys, and from being able to bear the catches."""
    ages, catches = spec.model.ages, arrays.catches
    life = biology(ages, p)
    start, _ = balanced_herd(ages, life, crowding)
    calm = dict.fromkeys(("epsilon_D", "epsilon_A", "epsilon_Z"), jnp.zeros(len(arrays.covariates)))

    def misfit(size: Any, score: Any) -> Any:
        harvest = jnp.where(catches > 0, 1.0, jnp.exp(LEAST_LOG_HAZARD + p["gamma_H"] + p["sigma_H"] * score))
        years = pressures(p | calm, arrays.change, arrays.covariates, crowding, harvest)
        shares = jnp.pad(catches, (0, len(arrays.change) - len(catches))) / size
        abundance = size * run(ages, life, start, 1.0, years, shares).herds.total
        total = (jnp.log(jnp.maximum(catches / abundance[: len(catches)], 1)) ** 2).sum()
        for survey in (arrays.sources[name] for name in SURVEYS if name in arrays.sources):
            total += (survey.used * jnp.log(_MARGIN * survey.values / abundance[survey.rows]) ** 2).sum()
        return total

    return jax.vmap(misfit)(sizes, scores)
