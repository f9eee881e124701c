"""The paths of one future, in whole whales.

A future year is the fitted model's own step. The fitted scenario's catastrophes and group deaths are drawn within that
step, and a future's own catastrophe comes on top of them.
"""

from dataclasses import dataclass

import jax.numpy as jnp
import numpy as np

from ipm.arrays import Array, Arrays
from ipm.models.hobbs_pva.config import MAX_WHALES, BiologySection, HobbsConfig, HobbsFuture
from ipm.models.hobbs_pva.data.schedule import Drivers, drivers
from ipm.models.hobbs_pva.process.year import (
    KILL,
    WHOLE_ANIMALS,
    YearConditions,
    counted,
    draw_kill,
    live,
    noise_rows,
    vital_rates,
)
from ipm.models.hobbs_pva.report import stocks
from ipm.parts.futures.deaths import ExtraDeaths, extra_deaths, scaled_survival
from ipm.parts.futures.driver import follow
from ipm.parts.futures.dynamics import Dynamics, FutureYear, ScenarioInputs
from ipm.parts.futures.paths import draw_indices, whole_animals
from ipm.results import Fit


@dataclass(frozen=True)
class HobbsDynamics(Dynamics):
    """The population's year. A state is what `process.year.counted` returns.

    The rates are the parameters and the future's two scales by name, and the observed sizes of groups. A year's
    conditions are its `Drivers`.
    """

    biology: BiologySection

    @property
    def uniform_rows(self) -> int:
        return noise_rows(self.biology)

    def derive(self, rates: tuple[Arrays, Array]) -> tuple[Arrays, Array]:
        """Keep one column of the (group, path) sizes, since all paths have the same."""
        p, group_sizes = rates
        return p, group_sizes[:, 0]

    def step(self, rates: tuple[Arrays, Array], state: Arrays, year: FutureYear) -> Arrays:
        """Draw the kill, and take the fitted model's step with it.

        The kill is the future's removals, but no less than the hunt table's for as long as that runs. `draw_kill`
        rounds it to whole whales, and shares it among ages and sexes.
        """
        p, group_sizes = rates
        least_and_most = jnp.maximum(year.conditions.kills, jnp.minimum(year.removals, MAX_WHALES))
        kill = draw_kill(WHOLE_ANIMALS, year.uniforms[KILL], least_and_most, p)
        state = state | {"kill": kill}
        p = self._with_changed_rates(p, state, year)
        return live(WHOLE_ANIMALS, self.biology, group_sizes, p, state, year.conditions, year.uniforms)

    def _with_changed_rates(self, p: Arrays, state: Arrays, year: FutureYear) -> Arrays:
        """Return the parameters under which this year has the future's mortality, fecundity and catastrophe.

        They act through S_c and B_c, which multiply survival and births. The chance of dying that is scaled leaves out
        the hunt and the fitted scenario's own events.
        """
        acting = year.conditions
        now = YearConditions(state["environment"], acting.capacity_fallen, acting.predation, state["kill"])
        survival, _ = vital_rates(state["N"], now, p, self.biology)
        wanted = scaled_survival(survival, p["mortality_scale"]) * year.spared
        change = wanted / jnp.where(survival > 0, survival, 1)
        return p | {
            "per_capita_survival": p["per_capita_survival"] * change,
            "per_capita_births": p["per_capita_births"] * p["fecundity_scale"],
        }

    def census(self, state: Arrays) -> Arrays:
        return {"N": state["N"].astype(np.int32)}


def simulate_future(
    config: HobbsConfig, fit: Fit, scenario: np.ndarray, future: HobbsFuture, years: np.ndarray, seed: int
) -> np.ndarray:
    """Return (path, year) abundance over `years`, of which the first is the last fitted one.

    `scenario` has the (path,) index of the fitted scenario whose posterior and mechanisms each path follows.
    """
    posterior = fit.posterior
    constants = fit.groups["constant_data"]
    draw = draw_indices(fit, len(scenario))

    # The driver takes parameters along one axis of draws, so the draws of all scenarios are laid out in one row.
    single_valued = [str(name) for name, values in posterior.items() if values.ndim == 3]
    p = {name: fit.flat(name).ravel() for name in single_valued}
    p["mortality_scale"] = np.array([future.mortality_scale], float)
    p["fecundity_scale"] = np.array([future.fecundity_scale], float)
    place_in_row = draw * posterior.sizes["scenario"] + scenario
    group_sizes = constants["group_sizes"].values if "group_sizes" in constants else np.zeros(0)

    whales = whole_animals(fit.flat("whales")[draw, scenario], np.random.default_rng(seed))
    start = counted(np.moveaxis(whales, 0, -1), fit.flat("environment")[draw, scenario, -1])
    inputs = ScenarioInputs(
        draws=place_in_row,
        rates=(p, group_sizes[:, None]),
        start=start,
        yearly=_conditions(config, fit, scenario, years[:-1]),
        deaths=_deaths(config, fit, future, np.asarray(start["N"])),
    )
    return follow(HobbsDynamics(config.model.biology), inputs, len(years) - 1, seed)["N"]


def _deaths(config: HobbsConfig, fit: Fit, future: HobbsFuture, start: np.ndarray) -> ExtraDeaths:
    """Return the future's removals and catastrophes, for paths that start with these numbers of whales.

    A future with no `removals` of its own has those of `projection.removals`, once the hunt table has ended.
    """
    if future.removals is None:
        years_on_record = len(_hunt_to_come(config, fit))
        by_year = (0,) * years_on_record + (config.projection.removals,)
        future = future.model_copy(update={"removals": by_year})
    # There are several stocks only if the fitted scenarios have no weights, and then a future names its own.
    found = stocks(config, fit)
    place = list(fit.posterior["scenario"].values).index(future.under) if len(found) > 1 else 0
    return extra_deaths(future, found[place], start)


def _hunt_to_come(config: HobbsConfig, fit: Fit) -> np.ndarray:
    """Return the least and the most of the hunt table, as (year, 2), from the last fitted year to the table's end."""
    last_fitted = fit.posterior["year"].values[-1]
    return fit.groups["constant_data"]["kills"].values[last_fitted - config.model.first_year :]


def _conditions(config: HobbsConfig, fit: Fit, scenario: np.ndarray, years: np.ndarray) -> Drivers:
    """Return what acts in the step out of each of `years`.

    The arrays are by (year, ..., path). Predation and the fall of K are those of each path's fitted scenario.
    """
    model = config.model
    recorded = _hunt_to_come(config, fit)
    by_scenario = [
        drivers(model.definitions[str(name)], model.first_year, years, recorded)
        for name in fit.posterior["scenario"].values
    ]
    predation = np.stack([each.predation for each in by_scenario], axis=1)
    capacity_fallen = np.stack([each.capacity_fallen for each in by_scenario], axis=1)
    return Drivers(
        kills=by_scenario[0].kills[..., None],
        predation=predation[:, scenario],
        capacity_fallen=capacity_fallen[:, scenario],
    )
