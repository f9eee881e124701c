"""Data with known truth, from the same lines that are fitted.

- `design` gives the rows and the fixed columns of each table, and the releases of marked animals.
- `truth` gives the priors their values, and runs the population through the years.
- `observing` draws the observed columns.
"""

from typing import Any

import numpy as np
import pandas as pd

from ipm.arrays import Arrays
from ipm.data import listed
from ipm.models.life_cycle.config import LifeCycleConfig
from ipm.models.life_cycle.data.marks import declared_marks
from ipm.models.life_cycle.data.tables import DataTable
from ipm.models.life_cycle.likelihood.marks import chances_of
from ipm.models.life_cycle.likelihood.points import SQUARED_CV
from ipm.models.life_cycle.process.program import Program
from ipm.models.life_cycle.results.stored import defined_names, labelled
from ipm.models.life_cycle.simulate.design import Design, design_of
from ipm.models.life_cycle.simulate.observing import observed_anew
from ipm.models.life_cycle.simulate.truth import exact_history, history_from_priors
from ipm.parts.histories.multievent import simulate_marks
from ipm.results import Simulation


def simulate(config: LifeCycleConfig, rng: np.random.Generator) -> Simulation:
    """Simulate whole animals under `simulate.truth`. A prior that it leaves out takes its median."""
    design = design_of(config)
    values = exact_history(config, design.data, rng)
    simulation = _observed(config, design, design.data.program, values, rng)
    priors = config.priors.by_name()
    at_median = [name for name in priors if name not in config.simulate.truth and not priors[name].is_fixed]
    if at_median:
        simulation.settings["description"] = (
            f"Simulated data. The truth is the median of the prior for {listed(at_median)}."
        )
    return simulation


def simulate_prior(config: LifeCycleConfig, rng: np.random.Generator) -> Simulation:
    """Simulate from the priors and the very model that is fitted, whose counts need not be whole."""
    design = design_of(config)
    values = history_from_priors(config, design.data, rng)
    return _observed(config, design, design.data.fitted_program, values, rng)


def _observed(
    config: LifeCycleConfig, design: Design, program: Program, values: Arrays, rng: np.random.Generator
) -> Simulation:
    """Draw all the data, given the value of every name of a program."""
    tables = observed_anew(program, design.data.tables, values, rng)
    files = {f"tables.{name}": _as_file(table) for name, table in tables.items()}
    read = {name: options for name, table in tables.items() if (options := _options_of(table))}
    if config.model.marks is not None:
        marks = declared_marks(config.model.marks).design
        chances = [np.asarray(chance) for chance in chances_of(program, values)]
        histories = simulate_marks(marks, design.releases, chances, program.years[0], rng, design.sought)
        files |= {f"histories.{name}": table for name, table in histories.items()}
        read |= {name: {"empty_years": "none_seen"} for name in histories}

    data: dict[str, Any] = {"read": read} if read else {}
    if config.data.human_deaths is not None:
        data["human_deaths"] = config.data.human_deaths
    declared = design.data.program
    truth = labelled(declared, values, [*config.priors.by_name(), *defined_names(declared)], ())
    return Simulation(files, truth, data)


def _as_file(table: DataTable) -> pd.DataFrame:
    """Return a table as it is written: keys first, whole numbers with no decimals, and a survey's error as a CV."""
    frame = table.frame[[*table.keys, *table.frame.columns.drop(table.keys)]]
    if SQUARED_CV in frame:
        frame = frame.assign(cv=np.sqrt(frame[SQUARED_CV]).round(10)).drop(columns=SQUARED_CV)
    whole = [
        name for name in frame if (frame[name].dropna() % 1 == 0).all() and frame[name].abs().max() < 2**53
    ]
    return frame.astype(dict.fromkeys(whole, "Int64"))


def _options_of(table: DataTable) -> dict[str, Any]:
    """Return how the simulated file of a table is to be read."""
    options: dict[str, Any] = {} if table.fill is None else {"fill": table.fill}
    if SQUARED_CV in table.frame:
        options["cv"] = "fraction"
        if table.frame["year"].duplicated().any():
            options["repeats"] = "independent"
    return options
