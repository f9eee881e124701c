"""What NUTS is given: the posterior of `model.py` in other coordinates, and a place to start. No science is here.

`density` explains why other coordinates are needed, and lists them. Read it first. Then `coordinates` has the tool that
makes one. `parameters`, `year_effects` and `history` have the coordinates themselves, `inputs` has the settings that
choose among them, and `start` finds the starting point. `catches` runs the history, and `anchor` straightens the
thinnest ridge.
"""

from ipm.arrays import Array, Arrays
from ipm.models.problems import DensityProblem, Problem
from ipm.models.sle.config import SleConfig
from ipm.models.sle.config.priors import RECENT_EFFECTS
from ipm.models.sle.data.sources import SleObservations
from ipm.models.sle.process.history import History
from ipm.models.sle.process.year import Conditions, Herd
from ipm.models.sle.results import derive
from ipm.models.sle.sampling import density, start
from ipm.models.sle.sampling.inputs import SleInputs, SleSpec


def problems(config: SleConfig, data: SleObservations) -> dict[str, Problem]:
    """Return the one problem that NUTS has to solve. It has no name, since the model has no scenarios to fit."""
    inputs = SleInputs.of(config, data)
    spec = SleSpec.of(config, inputs)
    starting_point, anchor_slopes = start.starting_point(spec, inputs)
    parameters = config.priors.by_name()
    scores = [f"{name} score" for name in (*parameters, *RECENT_EFFECTS, "epsilon_H")]

    # These words name the culprit if the density is not finite at the start.
    labels = {f"priors.{name}": [f"the prior of {name}"] for name in parameters}
    for source, series in data.sources.items():
        labels[source] = [f"{source} of {year}" for year in series.years]

    problem = DensityProblem(
        density.posterior,
        spec,
        inputs._replace(anchor_slopes=anchor_slopes),
        generate,
        start=starting_point,
        spread=start.USUAL_SPREAD,
        spreads=start.SPREADS,
        metric_rank=48,
        bulk_pace=0.55,
        compiling="in_parts",
        discard=(*scores, *History._fields),
        admits=density.admits,
        labels=labels,
    )
    return {"": problem}


def generate(spec: SleSpec, inputs: SleInputs, sites: Arrays, key: Array) -> Arrays:
    """Return what is reported of one draw, from its parameters and the history that `density.posterior` recorded."""
    history = History(Herd(*sites["herds"]), Conditions(*sites["conditions"]))
    return derive(spec.model, sites, history, inputs.climate, inputs.sources)
