"""Posterior draws and the marginal likelihood of a model that can only be simulated.

Pilot runs learn where the parameters lie. Many small, independent particle filters then draw theirs from
there, with importance weights. Each filter estimates the evidence without bias; the filters are pooled in
proportion to those estimates, and their spread gives the Monte Carlo errors.
"""

from concurrent.futures import ThreadPoolExecutor
from dataclasses import dataclass
from functools import partial
from typing import NamedTuple

import jax
import numpy as np
from threadpoolctl import threadpool_limits

from ipm.config import Sampler
from ipm.inference.checkpoints import Arrays, Checkpoints
from ipm.inference.nuts import available_cores
from ipm.inference.particle_checks import effective_size, particle_checks, pooled_evidence
from ipm.inference.particle_filter import lineages, resample, run_filter
from ipm.inference.particle_proposal import Proposal
from ipm.inference.progress import Progress, silent
from ipm.models.particle_problem import ParticleProblem
from ipm.models.problems import Draws

_FILTER_SIZE = 2048  # small enough to stay in a CPU's cache
_FEWEST_FILTERS, _MOST_FILTERS = 8, 512
_PILOT_ROUNDS, _PILOT_SHARE, _PILOT_DRAWS = 3, 0.08, 2000
_PRIOR_DRAWS = 2**16


class _Replicate(NamedTuple):
    """Equally weighted draws from one filter."""

    log_evidence: float
    values: Arrays


def sample_particles(
    problem: ParticleProblem,
    sampler: Sampler,
    progress: Progress = silent,
    checkpoints: Checkpoints | None = None,
) -> Draws:
    """Draw from the posterior, with `chains` × `particles` particles after the pilot runs.

    `info` holds `log_evidence`, its `mc_se`, the number of `distinct` founders among the draws, and the share
    of the prior that was `allowed`. If the data rule out every particle, there are no values and the log
    evidence is minus infinity. Relatives are adjacent in the draws, so their autocorrelation is meaningful.
    """
    total = sampler.chains * sampler.particles
    size = max(min(_FILTER_SIZE, total // _FEWEST_FILTERS), total // _MOST_FILTERS)
    # One BLAS thread keeps the draws the same whatever the number of cores.
    with ThreadPoolExecutor(available_cores()) as threads, threadpool_limits(1, user_api="blas"):
        run = _Run(problem, sampler, size, -(-total // size), threads, progress)
        found = (checkpoints or Checkpoints()).remember("particles", run.sample)
    return _as_draws(found, problem, sampler)


@dataclass
class _Run:
    problem: ParticleProblem
    sampler: Sampler
    size: int
    filters: int
    threads: ThreadPoolExecutor
    progress: Progress

    def rng(self, *step: int) -> np.random.Generator:
        return np.random.default_rng(np.random.SeedSequence(self.sampler.seed, spawn_key=step))

    def sample(self) -> Arrays:
        scores = self.rng(0).standard_normal((self.problem.dimension, _PRIOR_DRAWS))
        allowed = self.problem.prior(scores)[1].mean()
        if allowed == 0:
            raise ValueError("the prior allows no set of parameters")
        draws = self.sampler.chains * self.sampler.draws
        replicates = self.replicates("Filtering", 1, self.learn_proposal(), self.filters, draws)
        estimates = np.array([replicate.log_evidence for replicate in replicates])
        return {"allowed": allowed, "estimates": estimates} | _pool(replicates, draws, self.rng(2))

    def learn_proposal(self) -> Proposal:
        proposal, pilots = Proposal.prior(self.problem.dimension), []
        count = max(round(_PILOT_SHARE * self.filters), 3)
        for number in range(_PILOT_ROUNDS if self.problem.dimension else 0):
            pilots += self.replicates(f"Pilot {number + 1}", 3 + 2 * number, proposal, count, _PILOT_DRAWS)
            if pooled := _pool(pilots[-2 * count :], _PILOT_DRAWS, self.rng(4 + 2 * number)):
                effective = np.median(effective_size(pooled["scores"], pooled["filter"]))
                proposal = Proposal.fitted(pooled["scores"], min(effective, _PILOT_DRAWS))
        return proposal

    def replicates(
        self, stage: str, key: int, proposal: Proposal, count: int, draws: int
    ) -> list[_Replicate]:
        """Run `count` filters. Each keeps several times its share of the draws, in case it earns more."""
        one = partial(self.filter, proposal, -(-4 * draws // count))
        done = []
        for replicate in self.threads.map(one, [self.rng(key, i) for i in range(count)]):
            done.append(replicate)
            self.progress(stage, len(done), count)
        return done

    def filter(self, proposal: Proposal, draws: int, rng: np.random.Generator) -> _Replicate:
        problem, steps = self.problem, len(self.problem.observed)
        scores, log_ratio = proposal.draw(self.size, rng)
        parameters, allowed = problem.prior(scores)
        if not allowed.any():
            return _Replicate(-np.inf, {})
        seats = resample(allowed, self.size, rng)
        observed = problem.observed if problem.observed.any() else np.ones(steps)
        filtered = run_filter(
            problem.start,
            problem.advance,
            problem.spec,
            problem.traced,
            problem.arrays,
            problem.steps,
            {name: x[..., seats] for name, x in parameters.items()},
            log_ratio[seats],
            observed / observed.sum(),
            rng.integers(2**64, size=steps + 1, dtype=np.uint64),
            rng.random(steps),
        )
        filtered = jax.device_get(filtered)
        if np.isnan(filtered.log_evidence):
            raise FloatingPointError("the model gave a particle a log-likelihood that is not a number")
        founders, values = lineages(filtered, resample(filtered.weights, draws, rng))
        founders = seats[founders]
        values |= {name: np.moveaxis(x[..., founders], -1, 0) for name, x in parameters.items()}
        return _Replicate(
            float(filtered.log_evidence + np.log(allowed.mean())),
            {"founder": founders, "scores": scores.T[founders]}
            | {f"value.{k}": v for k, v in values.items()},
        )


def _pool(replicates: list[_Replicate], draws: int, rng: np.random.Generator) -> Arrays:
    """Draws from the filters in proportion to their evidence; nothing if no particle survived."""
    numbers = np.array([i for i, replicate in enumerate(replicates) if replicate.log_evidence > -np.inf])
    if numbers.size == 0:
        return {}
    living = [replicates[i] for i in numbers]
    log_evidence = np.array([replicate.log_evidence for replicate in living])
    each = len(living[0].values["founder"])
    chosen = resample(np.repeat(np.exp(log_evidence - log_evidence.max()), each), draws, rng)
    pooled = {name: np.concatenate([r.values[name] for r in living])[chosen] for name in living[0].values}
    return pooled | {"filter": numbers[chosen // each]}


def _as_draws(found: Arrays, problem: ParticleProblem, sampler: Sampler) -> Draws:
    allowed = float(found["allowed"])
    if "filter" not in found:
        info = {"log_evidence": -np.inf, "mc_se": 0.0, "distinct": 0, "allowed": allowed}
        return Draws({}, markov=False, info=info)
    log_evidence, mc_se = pooled_evidence(found["estimates"])
    log_evidence -= np.log(allowed)
    mc_se = float(np.sqrt(mc_se**2 + (1 - allowed) / (allowed * _PRIOR_DRAWS)))
    values = {name.removeprefix("value."): x for name, x in found.items() if name.startswith("value.")}
    stats = {name: found[name] for name in ("filter", "founder")}
    distinct = len(np.unique(np.column_stack(list(stats.values())), axis=0))
    monitored = {name: values[name] for name in problem.monitored}

    def by_chain(arrays: Arrays) -> Arrays:
        return {name: x.reshape(sampler.chains, sampler.draws, *x.shape[1:]) for name, x in arrays.items()}

    return Draws(
        by_chain(values),
        by_chain(stats),
        particle_checks(monitored, found["filter"], distinct, mc_se, sampler),
        markov=False,
        info={"log_evidence": log_evidence, "mc_se": mc_se, "distinct": distinct, "allowed": allowed},
    )
