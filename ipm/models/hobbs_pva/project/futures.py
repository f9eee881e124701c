"""The paths of one future, in whole whales.

A future year is the fitted model's own step. Its catastrophes and group deaths belong to the fitted scenario, and are
drawn within that step.
"""

from dataclasses import dataclass

import jax.numpy as jnp
import numpy as np

from ipm.arrays import Array, Arrays
from ipm.models.hobbs_pva.config import BiologySection, HobbsConfig, HobbsFuture
from ipm.models.hobbs_pva.data.schedule import Drivers, drivers
from ipm.models.hobbs_pva.process.year import KILL, WHOLE_ANIMALS, counted, draw_kill, live, noise_rows
from ipm.parts.futures.deaths import ExtraDeaths
from ipm.parts.futures.driver import follow
from ipm.parts.futures.dynamics import Dynamics, FutureYear, ScenarioInputs
from ipm.parts.futures.paths import draw_indices, whole_animals
from ipm.results import Fit


@dataclass(frozen=True)
class HobbsDynamics(Dynamics):
    """The population's year. A state is what `process.year.counted` returns.

    The rates are the parameters by name, and the observed sizes of groups. A year's conditions are its `Drivers`, and
    whether the hunt table still covers it.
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

        The kill is the hunt table's for as long as that runs, and then the scenario's removals. `draw_kill` rounds it
        to whole whales, and shares it among ages and sexes.
        """
        p, group_sizes = rates
        acting, is_on_record = year.conditions
        least_and_most = jnp.where(is_on_record, acting.kills, year.removals)
        kill = draw_kill(WHOLE_ANIMALS, year.uniforms[KILL], least_and_most, p)
        return live(
            WHOLE_ANIMALS, self.biology, group_sizes, p, state | {"kill": kill}, acting, year.uniforms
        )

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
    place_in_row = draw * posterior.sizes["scenario"] + scenario
    group_sizes = constants["group_sizes"].values if "group_sizes" in constants else np.zeros(0)

    whales = whole_animals(fit.flat("whales")[draw, scenario], np.random.default_rng(seed))
    start = counted(np.moveaxis(whales, 0, -1), fit.flat("environment")[draw, scenario, -1])
    removals = config.projection.removals if future.removals is None else future.removals
    inputs = ScenarioInputs(
        draws=place_in_row,
        rates=(p, group_sizes[:, None]),
        start=start,
        yearly=_conditions(config, fit, scenario, years[:-1]),
        deaths=ExtraDeaths.of(number=removals),
    )
    return follow(HobbsDynamics(config.model.biology), inputs, len(years) - 1, seed)["N"]


def _conditions(
    config: HobbsConfig, fit: Fit, scenario: np.ndarray, years: np.ndarray
) -> tuple[Drivers, np.ndarray]:
    """Return what acts in the step out of each of `years`, and whether the hunt table gives that year's kill.

    The arrays are by (year, ..., path). Predation and the fall of K are those of each path's fitted scenario.
    """
    model = config.model
    recorded = fit.groups["constant_data"]["kills"].values[years[0] - model.first_year :]
    by_scenario = [
        drivers(model.definitions[str(name)], model.first_year, years, recorded)
        for name in fit.posterior["scenario"].values
    ]
    predation = np.stack([each.predation for each in by_scenario], axis=1)
    capacity_fallen = np.stack([each.capacity_fallen for each in by_scenario], axis=1)
    acting = Drivers(
        kills=by_scenario[0].kills[..., None],
        predation=predation[:, scenario],
        capacity_fallen=capacity_fallen[:, scenario],
    )
    is_on_record = np.arange(len(years)) < len(recorded)
    return acting, is_on_record[:, None]
