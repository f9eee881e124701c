"""Several chains of NUTS, moved together: where they start, how they are tuned, and what they draw."""

import math
from collections.abc import Sequence
from functools import partial
from typing import NamedTuple

import jax
import numpy as np

from ipm.arrays import Array, Arrays
from ipm.compute.cores import in_threads
from ipm.compute.jax_setup import default_device
from ipm.config import Sampler
from ipm.inference.checkpoints import Checkpoints, Saved
from ipm.inference.density import Density
from ipm.inference.kernel import BATCH, SEGMENT, Chain, Chance, Kernel, Plan, Trace, stacked
from ipm.inference.metric import Metric, diagonal_metric, learn_metric
from ipm.inference.progress import Progress
from ipm.models.problems import DensityProblem

# The metric is learnt again at these fractions of warm-up; the rest tunes only the step size.
COLD_WINDOWS = (0.02, 0.04, 0.07, 0.11, 0.17, 0.26, 0.4, 0.6, 0.85, 1.0)
WARM_WINDOWS = (0.08, 0.35, 0.5)
_EARLY, _EARLY_DEPTH = 0.1, 6

# The metric needs no exact draws, so until it is learnt, this many times more steps may be rejected.
_ROUGHNESS, _ROUGHEST_ACCEPT = 8, 0.8

_START_ATTEMPTS = 10
_UNKNOWN = 1e300
_EVALUATING, _STARTING, _TUNING, _DRAWING, _GENERATING = range(5)  # streams of random numbers


class Tuning(NamedTuple):
    """Where the chains stand, with their step sizes and their metric: also a start for a similar posterior."""

    chains: Chain
    metric: Metric

    def with_step(self, step_size: Array | float) -> "Tuning":
        steps = np.full(len(self.chains.position), step_size)
        return Tuning(self.chains._replace(step_size=steps), self.metric)

    @property
    def step_size(self) -> float:
        return float(np.median(self.chains.step_size))


def window_ends(length: int, windows: Sequence[float]) -> list[int]:
    return sorted({max(round(fraction * length), 5) for fraction in windows})


def step_ratio(target_accept: float, previous: float) -> float:
    """The share of steps rejected grows as the square of their size."""
    return math.sqrt((1 - target_accept) / (1 - previous))


class Chains:
    """A `round` is a tuning and the draws that follow it. Random numbers depend on the seed, round, iteration and
    chain alone, so that the draws are the same on any number of cores, and when resumed."""

    def __init__(
        self, problem: DensityProblem, sampler: Sampler, progress: Progress, checkpoints: Checkpoints
    ) -> None:
        self.problem, self.sampler, self.progress, self.checkpoints = problem, sampler, progress, checkpoints
        progress("Compiling", 0, 1)
        on_cpu = default_device().platform == "cpu"
        vectorised = sampler.chain_method == "vectorized" or (sampler.chain_method == "auto" and not on_cpu)
        self.kernel = Kernel(problem, sampler.max_tree_depth, sampler.chains if vectorised else None)
        progress("Compiling", 1, 1)

    def start(self) -> Tuning:
        kernel, problem, count = self.kernel, self.problem, self.sampler.chains
        spreads = [problem.spreads.get(name, problem.spread) for name in kernel.shapes]
        spread = np.repeat(spreads, [math.prod(shape) for shape in kernel.shapes.values()])
        positions, lacking = np.tile(kernel.centre, (count, 1)), np.ones(count, bool)
        for attempt in range(_START_ATTEMPTS):
            jitter = self._rng(_STARTING, attempt).uniform(-1, 1, positions.shape) * spread * 0.7**attempt
            positions[lacking] = kernel.centre + jitter[lacking]
            chains = self._evaluate(positions)
            lacking = ~_is_finite(chains)
            if not lacking.any():
                scale = 1 / np.sqrt(np.maximum(np.abs(chains.gradient).mean(axis=0), 1))
                return Tuning(chains, diagonal_metric(scale, kernel.rank)).with_step(0.1)
        raise Density(problem).blame(problem, positions[lacking][0])

    def adopt(self, other: Tuning) -> Tuning | None:
        """The tuning of another posterior, if it can serve as a start for this one."""
        if other.chains.position.shape != (self.sampler.chains, self.kernel.dimension):
            return None
        chains = self._evaluate(other.chains.position)
        return Tuning(chains, other.metric).with_step(other.step_size) if _is_finite(chains).all() else None

    def warm_up(
        self, round_: int, tuning: Tuning, length: int, windows: Sequence[float], target_accept: float
    ) -> Tuning:
        ends = window_ends(length, windows)
        rough = min(target_accept, max(1 - _ROUGHNESS * (1 - target_accept), _ROUGHEST_ACCEPT))
        done, metric = 0, tuning.metric
        for end in ends[:-1]:
            early = windows is COLD_WINDOWS and end <= _EARLY * length
            depth = min(self.sampler.max_tree_depth, _EARLY_DEPTH) if early else self.sampler.max_tree_depth
            plan = Plan(metric, end - done, rough, depth, self.problem.soft_bounds)
            chains, trace = self._tune(round_, tuning.chains, plan, done, ends[-1])
            metric = learn_metric(*trace, metric, correlated=not early)
            done, tuning = end, Tuning(chains, metric)
        if metric.directions.any():
            tuning = tuning._replace(metric=metric.paced(self.problem.bulk_pace))
        tuning = tuning.with_step(tuning.chains.step_size * step_ratio(target_accept, rough))
        return self.tune_step(round_, tuning, target_accept, done, ends[-1])

    def tune_step(self, round_: int, tuning: Tuning, target_accept: float, done: int, total: int) -> Tuning:
        plan = Plan(tuning.metric, total - done, target_accept, self.sampler.max_tree_depth)
        tuned = Tuning(self._tune(round_, tuning.chains, plan, done, total)[0], tuning.metric)
        return tuned.with_step(tuned.step_size)

    def _tune(
        self, round_: int, chains: Chain, plan: Plan, done: int, total: int
    ) -> tuple[Chain, tuple[np.ndarray, np.ndarray]]:
        """One window of warm-up, with its positions and gradients."""

        def segment(chains: Chain, first: int, iterations: int) -> Saved:
            moved, trace = self._advance(plan._replace(iterations=iterations), chains, _TUNING, round_, first)
            return moved._asdict() | trace._asdict()

        window = []
        for piece in np.array_split(np.arange(plan.iterations), math.ceil(plan.iterations / SEGMENT)):
            name = f"warmup{round_}-{done}"
            window.append(self.checkpoints.remember(name, partial(segment, chains, done, len(piece))))
            chains, done = _taken_chains(window[-1]), done + len(piece)
            self.progress(f"Retuning {round_}" if round_ else "Warm-up", done, total)
        return chains, (joined(window, "positions"), joined(window, "gradients"))

    def draw(self, round_: int, tuning: Tuning, done: int, count: int) -> tuple[Tuning, Saved]:
        """Up to SEGMENT draws: their `stats`, and each quantity as `value.<name>`."""

        def segment() -> Saved:
            plan = Plan(tuning.metric, count, 0.0, self.sampler.max_tree_depth)
            moved, trace = self._advance(plan, tuning.chains, _DRAWING, round_, done)
            values = self.values(trace.positions, round_, done)
            return moved._asdict() | {"stats": trace.stats} | {f"value.{k}": v for k, v in values.items()}

        drawn = self.checkpoints.remember(f"draws{round_}-{done}-{count}", segment)
        return Tuning(_taken_chains(drawn), tuning.metric), drawn

    def _rng(self, *stream: int) -> np.random.Generator:
        return np.random.default_rng(np.random.SeedSequence(self.sampler.seed, spawn_key=stream))

    def _advance(self, plan: Plan, chains: Chain, *stream: int) -> tuple[Chain, Trace]:
        def chance(i: int) -> Chance:
            return Chance.drawn(self._rng(*stream, i), plan.iterations, self.kernel.dimension)

        def one_chain(i: int) -> tuple[Chain, Trace]:
            return jax.device_get(self.kernel.advance(plan, Chain(*(part[i] for part in chains)), chance(i)))

        every = range(self.sampler.chains)
        if self.kernel.vectorised:
            moved, trace = jax.device_get(
                self.kernel.advance(plan, chains, stacked(list(map(chance, every))))
            )
        else:
            moved, trace = stacked(list(in_threads(one_chain, every)))
        return moved, Trace(*(rows[:, : plan.iterations] for rows in trace))

    def _evaluate(self, positions: Array) -> Chain:
        """Chains at these positions. A step of size zero from an enormous potential is always accepted, and
        so yields the potential and gradient without compiling the model a second time."""
        count, dimension = positions.shape
        unknown = Chain(positions, np.full(count, _UNKNOWN), np.zeros_like(positions), np.zeros(count))
        plan = Plan(diagonal_metric(np.ones(dimension), self.kernel.rank), 1, 0.0, 1)
        return self._advance(plan, unknown, _EVALUATING)[0]

    def values(self, positions: Array, *stream: int) -> Arrays:
        count, length, dimension = positions.shape
        batches = np.pad(positions, ((0, 0), (0, -length % BATCH), (0, 0)), "edge").reshape(
            -1, BATCH, dimension
        )
        keys = self._rng(_GENERATING, *stream).integers(2**32, size=(len(batches), BATCH, 2), dtype=np.uint32)

        def one_batch(i: int) -> Arrays:
            return jax.device_get(self.kernel.values(batches[i], keys[i]))

        values = stacked(list(in_threads(one_batch, range(len(batches)))))
        rows = len(batches) // count * BATCH
        return {name: v.reshape(count, rows, *v.shape[2:])[:, :length] for name, v in values.items()}


def joined(segments: list[Saved], name: str) -> np.ndarray:
    """One array of all segments along draws. It is taken out of them, to spare memory."""
    return np.concatenate([segment.pop(name) for segment in segments], axis=1)


def _taken_chains(segment: Saved) -> Chain:
    return Chain(*(segment.pop(name) for name in Chain._fields))


def _is_finite(chains: Chain) -> np.ndarray:
    return (np.abs(chains.potential) < _UNKNOWN) & np.isfinite(chains.gradient).all(axis=1)
