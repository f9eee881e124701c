"""Posterior draws and the marginal likelihood of a model that can only be simulated.

Pilot runs learn where the parameters and states lie. Many small, independent particle filters are then
steered there, with importance weights. Each filter estimates the evidence without bias; the filters are
pooled in proportion to those estimates, and their spread gives the Monte Carlo errors.
"""

from concurrent.futures import ThreadPoolExecutor
from dataclasses import dataclass
from functools import partial
from typing import NamedTuple

import jax
import numpy as np
from threadpoolctl import threadpool_limits

from ipm.config import ParticleSampler
from ipm.cores import available_cores
from ipm.inference.checkpoints import Arrays, Checkpoints
from ipm.inference.particles.checks import effective_size, particle_checks, pooled_evidence
from ipm.inference.particles.filter import Guidance, Program, filtered_draws, lineages, resample, run_filter
from ipm.inference.particles.proposal import LookAhead, Proposal
from ipm.inference.progress import Progress, silent
from ipm.models.particle_problem import ParticleProblem
from ipm.models.problems import Draws

_FILTER_SIZE = 1024  # small enough to stay in a CPU's cache
_FEWEST_FILTERS, _MOST_FILTERS = 8, 512
_PILOT_ROUNDS, _PILOT_SHARE, _PILOT_DRAWS = 3, 0.1, 2000
_PRIOR_DRAWS = 2**16


class _Replicate(NamedTuple):
    """Equally weighted draws from one filter."""

    log_evidence: float
    values: Arrays
    filtered: np.ndarray | None = None


class _Lessons(NamedTuple):
    proposal: Proposal
    look_ahead: LookAhead


def sample_particles(
    problem: ParticleProblem,
    sampler: ParticleSampler,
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
    sampler: ParticleSampler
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
        replicates = self.replicates(0, self.learn(), self.filters, draws)
        estimates = np.array([replicate.log_evidence for replicate in replicates])
        return {"allowed": allowed, "estimates": estimates} | _pool(replicates, draws, self.rng(2))

    def learn(self) -> _Lessons:
        """Each round of pilots improves the proposal. The last also shows what is worth looking ahead to."""
        problem, steps = self.problem, len(self.problem.observed)
        blind = LookAhead.none(len(problem.traced))
        lessons = _Lessons(Proposal.standard(problem.dimension), _by_step([blind] * steps))
        count, pilots = max(round(_PILOT_SHARE * self.filters), 3), []
        for number in range(_PILOT_ROUNDS):
            pilots += self.replicates(number + 1, lessons, count, _PILOT_DRAWS)
            pooled = _pool(pilots[-2 * count :], _PILOT_DRAWS, self.rng(3, number))
            if pooled and problem.dimension:
                proposal = Proposal.fitted(pooled["scores"], _worth(pooled["scores"], pooled["filter"]))
                lessons = lessons._replace(proposal=proposal)
        latest = [pilot.filtered for pilot in pilots[-count:] if pilot.filtered is not None]
        if not latest:
            return lessons
        filtered, paths = np.concatenate(latest), pooled["paths"]
        worth = _worth(paths, pooled["filter"])
        ahead = [LookAhead.fitted(filtered[:, step], paths[:, step], worth) for step in range(steps - 1)]
        return lessons._replace(look_ahead=_by_step([*ahead, blind]))

    def replicates(self, pilot: int, lessons: _Lessons, count: int, draws: int) -> list[_Replicate]:
        """Run `count` filters, in a round of pilots or (0) in earnest.

        Each keeps several times its share of the draws, in case it earns more.
        """
        one = partial(self.filter, lessons, -(-4 * draws // count), pilot == _PILOT_ROUNDS)
        done = []
        for replicate in self.threads.map(one, [self.rng(1, pilot, i) for i in range(count)]):
            done.append(replicate)
            self.progress(f"Pilot {pilot}" if pilot else "Filtering", len(done), count)
        return done

    def filter(
        self, lessons: _Lessons, draws: int, keep_filtered: bool, rng: np.random.Generator
    ) -> _Replicate:
        problem, steps = self.problem, len(self.problem.observed)
        scores = lessons.proposal.draw(self.size, rng)
        parameters, allowed = problem.prior(scores)
        if not allowed.any():
            return _Replicate(-np.inf, {})
        seats = resample(allowed, self.size, rng)
        observed = problem.observed if problem.observed.any() else np.ones(steps)
        seeds = rng.integers(2**64, size=steps + 1, dtype=np.uint64)
        filtered = run_filter(
            Program(problem.start, problem.advance, problem.spec, problem.traced),
            problem.arrays,
            problem.steps,
            {name: x[..., seats] for name, x in parameters.items()},
            -lessons.proposal.log_over_standard(scores)[seats],
            seeds[0],
            Guidance(observed / observed.sum(), lessons.look_ahead, seeds[1:], rng.random(steps)),
        )
        filtered = jax.device_get(filtered)
        if np.isnan(filtered.log_evidence):
            raise FloatingPointError("the model gave a particle a log-likelihood that is not a number")
        if filtered.log_evidence == -np.inf:
            return _Replicate(-np.inf, {})
        chosen = resample(filtered.weights[-1], draws, rng)
        founders, paths = lineages(filtered, chosen)
        founders = seats[founders]
        values = {name: x[..., founders] for name, x in parameters.items()}
        values |= {name: x[..., chosen] for name, x in filtered.state.items() if name not in problem.traced}
        return _Replicate(
            float(filtered.log_evidence + np.log(allowed.mean())),
            {"founder": founders, "scores": scores.T[founders], "paths": paths}
            | {f"value.{name}": np.moveaxis(x, -1, 0) for name, x in values.items()},
            filtered_draws(filtered, draws, rng) if keep_filtered else None,
        )


def _by_step(rows: list[LookAhead]) -> LookAhead:
    return jax.tree.map(lambda *leaves: np.stack(leaves), *rows)


def _worth(values: np.ndarray, filters: np.ndarray) -> float:
    return min(float(np.median(effective_size(values, filters))), len(filters))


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


def _as_draws(found: Arrays, problem: ParticleProblem, sampler: ParticleSampler) -> Draws:
    allowed = float(found["allowed"])
    if "filter" not in found:
        info = {"log_evidence": -np.inf, "mc_se": 0.0, "distinct": 0, "allowed": allowed}
        return Draws({}, markov=False, info=info)
    log_evidence, mc_se = pooled_evidence(found["estimates"])
    log_evidence -= np.log(allowed)
    mc_se = float(np.sqrt(mc_se**2 + (1 - allowed) / (allowed * _PRIOR_DRAWS)))
    values = {name.removeprefix("value."): x for name, x in found.items() if name.startswith("value.")}
    values |= {name: found["paths"][..., i] for i, name in enumerate(problem.traced)}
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
