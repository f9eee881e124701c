"""A fit in memory: sample each of the model's problems, assemble the posterior, and judge it."""

from dataclasses import dataclass

import numpy as np
import pandas as pd
import xarray as xr

from ipm.config import Config, ParticleSampler
from ipm.inference.checkpoints import Checkpoints
from ipm.inference.diagnostics import mixing_checks
from ipm.inference.progress import Progress, silent
from ipm.models.configs import model_of
from ipm.models.particle_problem import ParticleProblem
from ipm.models.problems import Check, DensityProblem, Draws
from ipm.models.results import Fit, dataset
from ipm.models.shared.prior_draws import draw_prior
from ipm.report.tables import parameter_table
from ipm.runs.manifest import Verdict

_MOST_REFINEMENTS = 4
_PRIOR_DRAWS = 2000


@dataclass(frozen=True)
class Outcome:
    """`config` is the one that was finally used, which differs if the model refined a numerical setting."""

    config: Config
    fit: Fit
    draws: dict[str, Draws]
    parameters: pd.DataFrame
    verdict: Verdict


def run_fit(
    config: Config,
    data: object,
    progress: Progress = silent,
    checkpoints: Checkpoints | None = None,
    warm: Outcome | None = None,
) -> Outcome:
    model, checkpoints = model_of(config), checkpoints or Checkpoints()
    earlier = warm.draws if warm else {}
    for attempt in range(_MOST_REFINEMENTS + 1):
        draws = _sample(config, data, progress, checkpoints.within(str(attempt)), earlier)
        finer = model.refine(config, data, draws) if model.refine and attempt < _MOST_REFINEMENTS else None
        if finer is None:
            break
        config, earlier = finer, draws
    progress("Summarising", 0, 1)
    fit = model.assemble(config, data, draws, np.random.default_rng([config.sampler.seed, 1]))
    parameters = parameter_table(fit.posterior, model.parameters.names(config, fit))
    verdict = Verdict.of(_checks(config, fit, draws, parameters))
    progress("Summarising", 1, 1)
    return Outcome(config, fit, draws, parameters, verdict)


def _sample(
    config: Config, data: object, progress: Progress, checkpoints: Checkpoints, warm: dict[str, Draws]
) -> dict[str, Draws]:
    draws = {}
    for i, (name, problem) in enumerate(model_of(config).problems(config, data).items()):

        def report(stage: str, done: int, total: int, name: str = name) -> None:
            progress(f"{name}: {stage}" if name else stage, done, total)

        if isinstance(problem, DensityProblem):
            from ipm.inference.nuts import sample_nuts

            draws[name] = sample_nuts(
                problem, config.sampler, report, checkpoints.within(str(i)), warm.get(name)
            )
        else:
            assert isinstance(problem, ParticleProblem) and isinstance(config.sampler, ParticleSampler)
            from ipm.inference.particles import sample_particles

            draws[name] = sample_particles(problem, config.sampler, report, checkpoints.within(str(i)))
    return draws


def _checks(config: Config, fit: Fit, draws: dict[str, Draws], parameters: pd.DataFrame) -> list[Check]:
    checks = []
    if any(part.markov for part in draws.values()):
        table = parameters
        if "N" in fit.posterior:
            table = pd.concat([table, parameter_table(fit.posterior, ["N"])], ignore_index=True)
        if "scenario" in table:
            table = table.assign(parameter=table["parameter"] + " in " + table["scenario"])
        checks += mixing_checks(table, config.sampler)
    for name, part in draws.items():
        checks += [
            Check(f"{c.name} ({name})", c.passed, c.finding, c.advice) if name else c for c in part.checks
        ]
    return checks + fit.checks


def complete_groups(outcome: Outcome) -> dict[str, xr.Dataset]:
    """The groups of posterior.nc, with the sampler's statistics and the prior where the model left them out."""
    groups = dict(outcome.fit.groups)
    if "sample_stats" not in groups:
        stats = {name: dataset(part.stats, {}, {}) for name, part in outcome.draws.items() if part.stats}
        if list(stats) == [""]:
            groups["sample_stats"] = stats[""]
        elif stats:
            joined = xr.concat(list(stats.values()), pd.Index(list(stats), name="scenario", dtype=object))
            groups["sample_stats"] = joined.transpose("chain", "draw", ...)
    if "prior" not in groups:
        groups["prior"] = _prior_group(outcome.config, outcome.fit)
    return groups


def _prior_group(config: Config, fit: Fit) -> xr.Dataset:
    model, rng = model_of(config), np.random.default_rng([config.sampler.seed, 2])
    priors = model.parameters.priors(config, fit, None)
    drawn: dict[str, np.ndarray] = {}
    for name, prior in priors.items():
        for bound in (prior.lower, prior.upper):
            if isinstance(bound, str) and bound not in drawn:
                assert model.parameters.bound
                drawn[bound] = model.parameters.bound(config, bound, drawn)
        drawn[name] = draw_prior(prior, rng, (*fit.posterior[name].shape[2:], _PRIOR_DRAWS), drawn)
    values = {name: np.moveaxis(drawn[name], -1, 0)[None] for name in priors}
    dims = {name: [str(dim) for dim in fit.posterior[name].dims[2:]] for name in priors}
    coords = {dim: fit.posterior[dim].values for names in dims.values() for dim in names}
    return dataset(values, dims, coords)
