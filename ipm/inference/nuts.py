"""NUTS for one problem. Where the length is automatic, divergences lead to smaller steps and fresh draws."""

import numpy as np

from ipm.compute.cores import one_blas_thread
from ipm.config import Sampler
from ipm.inference.chains import COLD_WINDOWS, WARM_WINDOWS, Chains, joined, step_ratio, window_ends
from ipm.inference.checkpoints import Checkpoints, Saved
from ipm.inference.diagnostics import nuts_checks
from ipm.inference.kernel import SEGMENT, STATS
from ipm.inference.progress import Progress, silent
from ipm.models.problems import DensityProblem, Draws

MOST_RETUNINGS = 5

_FEWER_REJECTIONS = 2.5
_RETUNING_ITERATIONS = 40
_LEAST_SHRINKING = 0.8


def sample_nuts(
    problem: DensityProblem,
    sampler: Sampler,
    progress: Progress = silent,
    checkpoints: Checkpoints | None = None,
    warm: Draws | None = None,
) -> Draws:
    """The draws that `sampler` sets, or else the first block of an automatic length."""
    with one_blas_thread():
        return Nuts(problem, sampler, progress, checkpoints or Checkpoints(), warm).draws(sampler.first_draws)


class Nuts:
    """Warmed-up chains that draw as far as they are asked. `warm`, the draws of a like problem, shortens warm-up.

    warmup, target_accept: the iterations of tuning so far, and the target of the latest.
    """

    def __init__(
        self,
        problem: DensityProblem,
        sampler: Sampler,
        progress: Progress,
        checkpoints: Checkpoints,
        warm: Draws | None = None,
    ) -> None:
        self.sampler, self.target_accept = sampler, sampler.target_accept
        self._news: list[str] = []
        self._chains = chains = Chains(problem, sampler, progress, checkpoints)
        self._segments: list[Saved] = []
        self._done = self._round = self._retunings = 0
        adopted = chains.adopt(warm.info["tuning"]) if warm and "tuning" in warm.info else None
        windows = WARM_WINDOWS if adopted else COLD_WINDOWS
        self.warmup = window_ends(sampler.first_warmup, windows)[-1]
        self._tuning = chains.warm_up(
            0, adopted or chains.start(), sampler.first_warmup, windows, self.target_accept
        )

    def draws(self, length: int) -> Draws:
        """`length` draws in each chain: those made so far, and more."""
        while self._done < length:
            count = min(SEGMENT, length - self._done)
            self._tuning, segment = self._chains.draw(self._round, self._tuning, self._done, count)
            self._segments.append(segment)
            self._done += count
            self._chains.progress("Sampling", self._done, length)
            divergent = int(segment["stats"][..., STATS.index("diverging")].sum())
            if divergent and self.sampler.is_automatic and self._retunings < MOST_RETUNINGS:
                self._take_smaller_steps(divergent)

        whole = {name: joined(self._segments, name) for name in list(self._segments[0])}
        self._segments = [dict(whole)]
        stats = dict(zip(STATS, np.moveaxis(whole.pop("stats"), -1, 0), strict=True))
        for name, kind in (("diverging", bool), ("n_steps", int), ("tree_depth", int)):
            stats[name] = stats[name].astype(kind)
        values = {name.removeprefix("value."): array for name, array in whole.items()}
        used = self.sampler.model_copy(update={"target_accept": self.target_accept})
        return Draws(values, stats, nuts_checks(stats, used), info={"tuning": self._tuning})

    def take_news(self) -> list[str]:
        """In words, each time that the draws were begun again since this was last asked."""
        news, self._news = self._news, []
        return news

    def warm_up_again(self, reason: str) -> None:
        length = 2 * self.sampler.first_warmup
        self._start_again(reason, f"{length:,} further iterations of warm-up", length)
        self._tuning = self._chains.warm_up(
            self._round, self._tuning, length, COLD_WINDOWS, self.target_accept
        )

    def _take_smaller_steps(self, divergent: int) -> None:
        before, previous = self._tuning.step_size, self.target_accept
        self.target_accept = 1 - (1 - previous) / _FEWER_REJECTIONS
        self._retunings += 1
        self._start_again(
            f"{divergent:,} diverged",
            f"smaller steps (target_accept {self.target_accept:.5g})",
            _RETUNING_ITERATIONS,
        )
        guess = self._tuning.with_step(before * step_ratio(self.target_accept, previous))
        tuned = self._chains.tune_step(self._round, guess, self.target_accept, 0, _RETUNING_ITERATIONS)
        self._tuning = tuned.with_step(min(tuned.step_size, _LEAST_SHRINKING * before))

    def _start_again(self, reason: str, remedy: str, iterations: int) -> None:
        self._news.append(
            f"After {self._done:,} draws a chain, {reason}, so they were begun again with {remedy}."
        )
        self._segments, self._done = [], 0
        self._round += 1
        self.warmup += iterations
