"""Posterior draws and the evidence, or marginal likelihood, of a model that can only be simulated.

Pilot runs learn where the parameters and states lie (`proposal`). Many small, independent particle filters (`filter`)
then concentrate their particles there, with importance weights to correct for it. Each filter estimates the evidence
without bias. Their draws are pooled in proportion to those estimates, and the spread between the filters gives the
Monte Carlo errors (`checks`).
"""

import functools
import math
from typing import NamedTuple

import jax
import numpy as np

from ipm.compute.cores import in_threads, one_blas_thread
from ipm.config import ParticleSampler
from ipm.inference.checkpoints import Checkpoints, Saved
from ipm.inference.lengths import longer
from ipm.inference.particles.checks import effective_size, particle_checks, pooled_evidence
from ipm.inference.particles.filter import (
    FilterSpec,
    Guidance,
    filtered_draws,
    lineages,
    resample,
    run_filter,
)
from ipm.inference.particles.proposal import LookAhead, Proposal
from ipm.inference.progress import Progress, silent
from ipm.models.particle_problem import ParticleProblem
from ipm.models.problems import Draws

_FILTER_SIZE = 1024  # particles; few enough to stay in a CPU's cache
_FEWEST_FILTERS = 8
_MOST_FILTERS = 512

# These apply when the length is automatic.
_FIRST_FILTERS = 24
_FILTERS_TO_RULE_OUT = 64  # so many must have no survivor before the data are taken to rule the model out
_FILTER_BLOCK = 4  # the number of filters grows by multiples of this
_AUTOMATIC_PILOTS = 6  # in each round

# These apply when the config sets the length.
_USUAL_PARTICLES = 15_000  # for each chain, unless the config sets that too
_PILOT_SHARE = 0.1  # the pilots in each round, as a share of the filters

_PILOT_ROUNDS = 3
_PILOT_DRAWS = 2000
_MAIN_ROUND = 0  # the rounds of pilots are numbered from 1
_PRIOR_DRAWS = 2**16  # for estimating the share of the prior that is allowed

# Each use of random numbers has a stream of its own.
_PRIOR, _FILTERING, _POOLING, _POOLING_PILOTS = range(4)


class _Replicate(NamedTuple):
    """Equally weighted draws from one filter, or from several, whose evidence is then summed.

    values: arrays with a row for each draw, or nothing if no particle survived. `filter` and `founder` number the
        filter and the first particle that a draw descends from. `scores` are the standard normal scores behind its
        parameters, as (draw, dimension), and `paths` its traced states, as (draw, step, traced). Each parameter and
        each other part of the last state is under `value.<name>`.
    filtered: draws of each step's traced states given only the data up to then. Only the last pilots have them.
    """

    log_evidence: float
    values: Saved
    filtered: np.ndarray | None = None


class _FilterTuning(NamedTuple):
    """What the pilots have learnt: the proposal for the parameters, and a look-ahead with a row for each step."""

    proposal: Proposal
    look_ahead: LookAhead


def sample_particles(
    problem: ParticleProblem,
    sampler: ParticleSampler,
    progress: Progress = silent,
    checkpoints: Checkpoints | None = None,
) -> Draws:
    """Run the particles that `sampler` sets, or as many as the sampler's own checks need, and return their draws."""
    return Filters(problem, sampler, progress, checkpoints or Checkpoints()).draws()


class Filters:
    """The filters of one problem, to which more can be added. The number of draws stays the same as they grow.

    size: the number of particles in each filter.
    filters: the number of filters planned, which `draws` runs.
    pilots: the number of filters in each round of pilots.
    most_particles: the cap on an automatic length.
    """

    def __init__(
        self, problem: ParticleProblem, sampler: ParticleSampler, progress: Progress, checkpoints: Checkpoints
    ) -> None:
        self.problem = problem
        self.sampler = sampler
        self.progress = progress
        self.checkpoints = checkpoints
        if sampler.is_automatic:
            self.size = _FILTER_SIZE
            self.filters = _FIRST_FILTERS
            self.pilots = _AUTOMATIC_PILOTS
        else:
            per_chain = _USUAL_PARTICLES if sampler.particles == "auto" else sampler.particles
            total = sampler.chains * per_chain
            self.size = max(min(_FILTER_SIZE, total // _FEWEST_FILTERS), total // _MOST_FILTERS)
            self.filters = math.ceil(total / self.size)
            self.pilots = max(round(_PILOT_SHARE * self.filters), 3)
        self.most_particles = _MOST_FILTERS * self.size
        self._found: Saved = {"estimates": np.zeros(0)}  # as `_run_planned_filters` returns it

    @property
    def particles(self) -> int:
        return self.filters * self.size

    def draws(self) -> Draws:
        """Run the filters that are planned and, if the length is automatic, as many more as the checks need.

        The draws' `info` holds `log_evidence`, its `mc_se`, the number of `distinct` founders among the draws, and the
        share of the prior that was `allowed`. If the data rule out every particle, there are no values and the log
        evidence is minus infinity. Draws with a common ancestor are adjacent, so their autocorrelation is meaningful.
        """
        while len(self._found["estimates"]) < self.filters:
            with one_blas_thread():
                self._found = self.checkpoints.remember(f"particles{self.filters}", self._run_planned_filters)
            self._draws, times = _as_draws(self._found, self.problem, self.sampler, self.particles)
            if not self._draws.values:
                times = _FILTERS_TO_RULE_OUT / self.filters
            self.extend(times)
        return self._draws

    def extend(self, times: float) -> bool:
        """Plan about that many times the filters, as far as an automatic length allows. Say whether any were added."""
        before = self.filters
        if self.sampler.is_automatic and times > 1:
            self.filters = longer(before, times, _FILTER_BLOCK, _MOST_FILTERS)
        return self.filters > before

    def _rng(self, *stream: int) -> np.random.Generator:
        """Return the generator that these numbers identify, which is independent of all others of the same seed."""
        return np.random.default_rng(np.random.SeedSequence(self.sampler.seed, spawn_key=stream))

    def _run_planned_filters(self) -> Saved:
        """Run the planned filters that have not been run, and pool their draws with the earlier ones.

        Return the pooled `values` of a `_Replicate`, together with `estimates`, the log evidence of every filter so
        far, and `allowed`, the share of the prior that the model allows.
        """
        earlier_values = dict(self._found)
        earlier_estimates = earlier_values.pop("estimates")
        allowed = earlier_values.pop("allowed", None)
        if allowed is None:
            allowed = self._allowed_share()
        if allowed == 0:
            raise ValueError("the prior allows no set of parameters")
        done = len(earlier_estimates)
        draws = self.sampler.chains * self.sampler.first_draws
        replicates = self._run_round(_MAIN_ROUND, self._tuning, range(done, self.filters), draws)
        estimates = np.append(earlier_estimates, [replicate.log_evidence for replicate in replicates])
        if earlier_values:
            replicates.insert(0, _Replicate(np.logaddexp.reduce(earlier_estimates), earlier_values))
        pooled = _pool(replicates, draws, self._rng(_POOLING, done))
        return {"allowed": allowed, "estimates": estimates} | pooled

    def _allowed_share(self) -> float:
        """Estimate by simulation the share of the prior's sets of parameters that the model allows."""
        scores = self._rng(_PRIOR).standard_normal((self.problem.dimension, _PRIOR_DRAWS))
        _, is_allowed = self.problem.prior(scores)
        return is_allowed.mean()

    @functools.cached_property
    def _tuning(self) -> _FilterTuning:
        """Run the pilots, the first time that this is asked for, and return what they have learnt.

        After each round, the proposal is fitted to the draws of the latest two rounds. The look-ahead is fitted once,
        at the end, so no pilot uses it.
        """
        problem = self.problem
        steps = len(problem.observed)
        no_look_ahead = LookAhead.none(len(problem.traced))
        tuning = _FilterTuning(Proposal.standard(problem.dimension), _stack_steps([no_look_ahead] * steps))
        count = self.pilots
        pilots: list[_Replicate] = []
        for done in range(_PILOT_ROUNDS):
            numbers = range(done * count, (done + 1) * count)
            pilots += self._run_round(done + 1, tuning, numbers, _PILOT_DRAWS)
            pooled = _pool(pilots[-2 * count :], _PILOT_DRAWS, self._rng(_POOLING_PILOTS, done))
            if pooled and problem.dimension:
                effective = _effective_draws(pooled["scores"], pooled["filter"])
                tuning = tuning._replace(proposal=Proposal.fitted(pooled["scores"], effective))

        last_round = [pilot.filtered for pilot in pilots[-count:] if pilot.filtered is not None]
        if not last_round:
            return tuning
        filtered = np.concatenate(last_round)
        smoothed = pooled["paths"]
        effective = _effective_draws(smoothed, pooled["filter"])
        ahead = [
            LookAhead.fitted(filtered[:, step], smoothed[:, step], effective) for step in range(steps - 1)
        ]
        return tuning._replace(look_ahead=_stack_steps([*ahead, no_look_ahead]))

    def _run_round(self, round_: int, tuning: _FilterTuning, numbers: range, draws: int) -> list[_Replicate]:
        """Run the filters of these numbers in threads, as a round of pilots or as part of the main round.

        `draws` is how many will be pooled from the round. Each filter keeps four times an equal share of them, in case
        its evidence earns it more than the others.
        """
        if round_ == _MAIN_ROUND:
            stage = "Filtering"
            sharing = numbers.stop  # the main round's earlier filters share in the draws too
        else:
            stage = f"Pilot {round_}"
            sharing = len(numbers)
        kept = math.ceil(4 * draws / sharing)
        replicates = []
        for replicate in in_threads(functools.partial(self._run_one, round_, tuning, kept), numbers):
            replicates.append(replicate)
            self.progress(stage, len(replicates), len(numbers))
        return replicates

    def _run_one(self, round_: int, tuning: _FilterTuning, draws: int, number: int) -> _Replicate:
        """Draw parameters from the proposal, run one filter with them, and keep this many of its draws."""
        rng = self._rng(_FILTERING, round_, number)
        problem = self.problem
        scores = tuning.proposal.draw(self.size, rng)
        parameters, is_allowed = problem.prior(scores)
        if not is_allowed.any():
            return _Replicate(-np.inf, {})

        # Copies of the allowed sets take the places of the others. The evidence is scaled down for that below.
        starters = resample(is_allowed, self.size, rng)
        steps = len(problem.observed)
        observed = problem.observed if problem.observed.any() else np.ones(steps)
        seeds = rng.integers(2**64, size=steps + 1, dtype=np.uint64)
        guidance = Guidance(
            correction_share=observed / observed.sum(),
            look_ahead=tuning.look_ahead,
            seed=seeds[1:],
            offset=rng.random(steps),
        )
        model = FilterSpec(problem.start, problem.advance, problem.spec, problem.traced)
        starting = {name: values[..., starters] for name, values in parameters.items()}
        log_correction = -tuning.proposal.log_over_standard(scores)[starters]
        result = run_filter(
            model, problem.arrays, problem.steps, starting, log_correction, seeds[0], guidance
        )
        result = jax.device_get(result)
        if np.isnan(result.log_evidence):
            raise FloatingPointError("the model gave a particle a log-likelihood that is not a number")
        if result.log_evidence == -np.inf:
            return _Replicate(-np.inf, {})
        log_evidence = float(result.log_evidence + np.log(is_allowed.mean()))

        chosen = resample(result.weights[-1], draws, rng)
        first_ancestors, paths = lineages(result, chosen)
        founders = starters[first_ancestors]
        kept: Saved = {
            "filter": np.full(draws, number),
            "founder": founders,
            "scores": scores.T[founders],
            "paths": paths,
        }
        for name, values in parameters.items():
            kept[f"value.{name}"] = np.moveaxis(values[..., founders], -1, 0)
        for name, values in result.state.items():
            if name not in problem.traced:
                kept[f"value.{name}"] = np.moveaxis(values[..., chosen], -1, 0)
        filtered = filtered_draws(result, draws, rng) if round_ == _PILOT_ROUNDS else None
        return _Replicate(log_evidence, kept, filtered)


def _stack_steps(by_step: list[LookAhead]) -> LookAhead:
    """Join the look-aheads of all steps into one, whose arrays have a row for each step."""
    return jax.tree.map(lambda *leaves: np.stack(leaves), *by_step)


def _effective_draws(values: np.ndarray, filters: np.ndarray) -> float:
    """Return how many independent draws some pooled (draw, ...) values are worth, as the median over the quantities."""
    return min(float(np.median(effective_size(values, filters))), len(filters))


def _pool(replicates: list[_Replicate], draws: int, rng: np.random.Generator) -> Saved:
    """Draw from the replicates' values in proportion to their evidence. Return nothing if no particle survived."""
    living = [replicate for replicate in replicates if replicate.log_evidence > -np.inf]
    if not living:
        return {}
    log_evidence = np.array([replicate.log_evidence for replicate in living])
    sizes = [len(replicate.values["founder"]) for replicate in living]
    weight_per_draw = np.exp(log_evidence - log_evidence.max()) / sizes
    chosen = resample(np.repeat(weight_per_draw, sizes), draws, rng)
    pooled = {}
    for name in living[0].values:
        pooled[name] = np.concatenate([replicate.values[name] for replicate in living])[chosen]
    return pooled


def _as_draws(
    found: Saved, problem: ParticleProblem, sampler: ParticleSampler, particles: int
) -> tuple[Draws, float]:
    """Turn the pooled filters into `Draws`, and return with them how many times the filters their checks would need.

    The draws are cut into consecutive parts to serve as chains, which is the layout that posterior.nc has.
    """
    allowed = float(found["allowed"])
    if "filter" not in found:  # no particle survived
        info = {"log_evidence": -np.inf, "mc_se": 0.0, "distinct": 0, "allowed": allowed}
        return Draws({}, markov=False, info=info), np.inf

    # The prior is renormalised over its allowed share. That share is an estimate, whose error joins the filters'.
    log_evidence, mc_se = pooled_evidence(found["estimates"])
    log_evidence -= np.log(allowed)
    log_allowed_variance = (1 - allowed) / (allowed * _PRIOR_DRAWS)
    mc_se = float(np.sqrt(mc_se**2 + log_allowed_variance))

    values = {name.removeprefix("value."): found[name] for name in found if name.startswith("value.")}
    for column, name in enumerate(problem.traced):
        values[name] = found["paths"][..., column]
    stats = {"filter": found["filter"], "founder": found["founder"]}
    origins = np.column_stack([found["filter"], found["founder"]])
    distinct = len(np.unique(origins, axis=0))
    monitored = {name: values[name] for name in problem.monitored}

    def by_chain(arrays: Saved) -> Saved:
        shape = (sampler.chains, sampler.first_draws)
        return {name: array.reshape(*shape, *array.shape[1:]) for name, array in arrays.items()}

    checks, times = particle_checks(monitored, found["filter"], distinct, mc_se, particles, sampler.chains)
    info = {"log_evidence": log_evidence, "mc_se": mc_se, "distinct": distinct, "allowed": allowed}
    return Draws(by_chain(values), by_chain(stats), checks, markov=False, info=info), times
