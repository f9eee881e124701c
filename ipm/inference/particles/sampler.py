"""Posterior draws and the marginal likelihood of a model that can only be simulated.

Pilot runs learn where the parameters and states lie. Many small, independent particle filters are then
steered there, with importance weights. Each filter estimates the evidence without bias; the filters are
pooled in proportion to those estimates, and their spread gives the Monte Carlo errors.
"""

import functools
from typing import NamedTuple

import jax
import numpy as np

from ipm.compute.cores import in_threads, one_blas_thread
from ipm.config import ParticleSampler
from ipm.inference.checkpoints import Checkpoints, Saved
from ipm.inference.lengths import longer
from ipm.inference.particles.checks import effective_size, particle_checks, pooled_evidence
from ipm.inference.particles.filter import Guidance, Program, filtered_draws, lineages, resample, run_filter
from ipm.inference.particles.proposal import LookAhead, Proposal
from ipm.inference.progress import Progress, silent
from ipm.models.particle_problem import ParticleProblem
from ipm.models.problems import Draws

_FILTER_SIZE = 1024  # small enough to stay in a CPU's cache
_FEWEST_FILTERS, _MOST_FILTERS = 8, 512
_FIRST_FILTERS, _FILTERS_TO_RULE_OUT, _BLOCK = 24, 64, 4  # of an automatic length
_USUAL_PARTICLES = 15_000
_PILOT_ROUNDS, _PILOT_SHARE, _PILOT_DRAWS, _AUTOMATIC_PILOTS = 3, 0.1, 2000, 6
_PRIOR_DRAWS = 2**16


class _Replicate(NamedTuple):
    """Equally weighted draws from one filter, or from several, whose evidence is then summed."""

    log_evidence: float
    values: Saved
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
    """The draws that `sampler` sets, or else the first that pass the sampler's own checks."""
    return Filters(problem, sampler, progress, checkpoints or Checkpoints()).draws()


class Filters:
    """The filters of one problem, to which more can be added."""

    def __init__(
        self, problem: ParticleProblem, sampler: ParticleSampler, progress: Progress, checkpoints: Checkpoints
    ) -> None:
        self.problem, self.sampler, self.progress, self.checkpoints = problem, sampler, progress, checkpoints
        self.size, self.filters, self.pilots = _FILTER_SIZE, _FIRST_FILTERS, _AUTOMATIC_PILOTS
        if not sampler.is_automatic:
            total = sampler.chains * (_USUAL_PARTICLES if sampler.particles == "auto" else sampler.particles)
            self.size = max(min(_FILTER_SIZE, total // _FEWEST_FILTERS), total // _MOST_FILTERS)
            self.filters = -(-total // self.size)
            self.pilots = max(round(_PILOT_SHARE * self.filters), 3)
        self.most_particles = _MOST_FILTERS * self.size
        self._found: Saved = {"estimates": np.zeros(0)}

    @property
    def particles(self) -> int:
        return self.filters * self.size

    def draws(self) -> Draws:
        """Draws from all the filters planned, and for an automatic length, from as many more as the checks need.

        `info` holds `log_evidence`, its `mc_se`, the number of `distinct` founders among the draws, and the share
        of the prior that was `allowed`. If the data rule out every particle, there are no values and the log
        evidence is minus infinity. Relatives are adjacent in the draws, so their autocorrelation is meaningful.
        """
        while len(self._found["estimates"]) < self.filters:
            with one_blas_thread():
                self._found = self.checkpoints.remember(f"particles{self.filters}", self._add_filters)
            self._draws, times = _as_draws(self._found, self.problem, self.sampler, self.particles)
            self.extend(times if self._draws.values else _FILTERS_TO_RULE_OUT / self.filters)
        return self._draws

    def extend(self, times: float) -> bool:
        """Plan that many times the filters, as far as an automatic length allows. Returns whether there are more."""
        before = self.filters
        if self.sampler.is_automatic and times > 1:
            self.filters = longer(before, times, _BLOCK, _MOST_FILTERS)
        return self.filters > before

    def rng(self, *step: int) -> np.random.Generator:
        return np.random.default_rng(np.random.SeedSequence(self.sampler.seed, spawn_key=step))

    def _add_filters(self) -> Saved:
        found = dict(self._found)
        earlier, allowed = found.pop("estimates"), found.pop("allowed", None)
        if allowed is None:
            allowed = self.problem.prior(self.rng(0).standard_normal((self.problem.dimension, _PRIOR_DRAWS)))[
                1
            ].mean()
        if allowed == 0:
            raise ValueError("the prior allows no set of parameters")
        draws = self.sampler.chains * self.sampler.first_draws
        replicates = self.replicates(0, self.lessons, range(len(earlier), self.filters), draws)
        estimates = np.append(earlier, [replicate.log_evidence for replicate in replicates])
        if found:
            replicates.insert(0, _Replicate(np.logaddexp.reduce(earlier), found))
        return {"allowed": allowed, "estimates": estimates} | _pool(
            replicates, draws, self.rng(2, len(earlier))
        )

    @functools.cached_property
    def lessons(self) -> _Lessons:
        """Each round of pilots improves the proposal. The last also shows what is worth looking ahead to."""
        problem, steps = self.problem, len(self.problem.observed)
        blind = LookAhead.none(len(problem.traced))
        lessons = _Lessons(Proposal.standard(problem.dimension), _by_step([blind] * steps))
        count, pilots = self.pilots, []
        for number in range(_PILOT_ROUNDS):
            pilots += self.replicates(
                number + 1, lessons, range(number * count, (number + 1) * count), _PILOT_DRAWS
            )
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

    def replicates(self, pilot: int, lessons: _Lessons, numbers: range, draws: int) -> list[_Replicate]:
        """Run the filters of these numbers, in a round of pilots or (0) in earnest.

        Each keeps several times its share of the draws, in case it earns more.
        """
        kept = -(-4 * draws // (len(numbers) if pilot else numbers.stop))
        done = []
        for replicate in in_threads(functools.partial(self.filter, pilot, lessons, kept), numbers):
            done.append(replicate)
            self.progress(f"Pilot {pilot}" if pilot else "Filtering", len(done), len(numbers))
        return done

    def filter(self, pilot: int, lessons: _Lessons, draws: int, number: int) -> _Replicate:
        rng = self.rng(1, pilot, number)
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
            {
                "filter": np.full(draws, number),
                "founder": founders,
                "scores": scores.T[founders],
                "paths": paths,
            }
            | {f"value.{name}": np.moveaxis(x, -1, 0) for name, x in values.items()},
            filtered_draws(filtered, draws, rng) if pilot == _PILOT_ROUNDS else None,
        )


def _by_step(rows: list[LookAhead]) -> LookAhead:
    return jax.tree.map(lambda *leaves: np.stack(leaves), *rows)


def _worth(values: np.ndarray, filters: np.ndarray) -> float:
    return min(float(np.median(effective_size(values, filters))), len(filters))


def _pool(replicates: list[_Replicate], draws: int, rng: np.random.Generator) -> Saved:
    """Draws from the filters in proportion to their evidence; nothing if no particle survived."""
    living = [replicate for replicate in replicates if replicate.log_evidence > -np.inf]
    if not living:
        return {}
    log_evidence = np.array([replicate.log_evidence for replicate in living])
    sizes = [len(replicate.values["founder"]) for replicate in living]
    chosen = resample(np.repeat(np.exp(log_evidence - log_evidence.max()) / sizes, sizes), draws, rng)
    return {name: np.concatenate([r.values[name] for r in living])[chosen] for name in living[0].values}


def _as_draws(
    found: Saved, problem: ParticleProblem, sampler: ParticleSampler, particles: int
) -> tuple[Draws, float]:
    """The draws, and how many times the filters their checks want."""
    allowed = float(found["allowed"])
    if "filter" not in found:
        info = {"log_evidence": -np.inf, "mc_se": 0.0, "distinct": 0, "allowed": allowed}
        return Draws({}, markov=False, info=info), np.inf
    log_evidence, mc_se = pooled_evidence(found["estimates"])
    log_evidence -= np.log(allowed)
    mc_se = float(np.sqrt(mc_se**2 + (1 - allowed) / (allowed * _PRIOR_DRAWS)))
    values = {name.removeprefix("value."): x for name, x in found.items() if name.startswith("value.")}
    values |= {name: found["paths"][..., i] for i, name in enumerate(problem.traced)}
    stats = {name: found[name] for name in ("filter", "founder")}
    distinct = len(np.unique(np.column_stack(list(stats.values())), axis=0))
    monitored = {name: values[name] for name in problem.monitored}

    def by_chain(arrays: Saved) -> Saved:
        return {
            name: x.reshape(sampler.chains, sampler.first_draws, *x.shape[1:]) for name, x in arrays.items()
        }

    checks, times = particle_checks(monitored, found["filter"], distinct, mc_se, particles, sampler.chains)
    info = {"log_evidence": log_evidence, "mc_se": mc_se, "distinct": distinct, "allowed": allowed}
    return Draws(by_chain(values), by_chain(stats), checks, markov=False, info=info), times
