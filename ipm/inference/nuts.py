"""Sample one problem with the No-U-Turn sampler (NUTS): warm up, draw, and begin again if the draws diverge.

A divergence is a trajectory that the steps were too long to follow, and is a sign that part of the posterior may have
been missed. Where the length is automatic, one divergence discards the draws so far, and they are made again with
smaller steps. How many draws are enough is decided in `ipm.inference.sampling`.
"""

from ipm.compute.cores import one_blas_thread
from ipm.config import Sampler
from ipm.inference.chains import COLD_WINDOWS, WARM_WINDOWS, Chains, pop_joined, step_ratio, window_ends
from ipm.inference.checkpoints import Checkpoints, Saved
from ipm.inference.diagnostics import nuts_checks
from ipm.inference.kernel import SEGMENT, STATS
from ipm.inference.progress import Progress, silent
from ipm.models.problems import DensityProblem, Draws

MOST_RETUNINGS = 5

_FEWER_REJECTIONS = 2.5  # each retuning divides the target share of rejections by this
_RETUNING_ITERATIONS = 40
_MOST_STEP_KEPT = 0.8  # a retuned step is at most this share of the one before


def sample_nuts(
    problem: DensityProblem,
    sampler: Sampler,
    progress: Progress = silent,
    checkpoints: Checkpoints | None = None,
    warm: Draws | None = None,
) -> Draws:
    """Warm up and return the number of draws that `sampler` sets, or only the first block of an automatic length."""
    with one_blas_thread():
        nuts = Nuts(problem, sampler, progress, checkpoints or Checkpoints(), warm)
        return nuts.draws(sampler.first_draws)


class Nuts:
    """Chains that warm up when they are made, and then draw as far as they are asked.

    `warm` may give the draws of a similar problem, such as the full fit for a peel. Starting from its tuning halves
    the warm-up.

    warmup: the iterations of tuning so far, over all rounds.
    target_accept: the target of the latest tuning.
    """

    def __init__(
        self,
        problem: DensityProblem,
        sampler: Sampler,
        progress: Progress,
        checkpoints: Checkpoints,
        warm: Draws | None = None,
    ) -> None:
        self.sampler = sampler
        self.target_accept = sampler.target_accept
        self._chains = Chains(problem, sampler, progress, checkpoints)
        self._news: list[str] = []
        self._segments: list[Saved] = []
        self._done = 0  # draws of each chain in this round
        self._round = 0
        self._retunings = 0

        start = None
        if warm is not None and "tuning" in warm.info:
            start = self._chains.adopt(warm.info["tuning"])
        windows = COLD_WINDOWS if start is None else WARM_WINDOWS
        if start is None:
            start = self._chains.start()
        self.warmup = window_ends(sampler.first_warmup, windows)[-1]
        self._tuning = self._chains.warm_up(0, start, sampler.first_warmup, windows, self.target_accept)

    def draws(self, length: int) -> Draws:
        """Draw until each chain has `length` draws, counting those that it has already, and return them all."""
        while self._done < length:
            count = min(SEGMENT, length - self._done)
            self._tuning, segment = self._chains.draw(self._round, self._tuning, self._done, count)
            self._segments.append(segment)
            self._done += count
            self._chains.progress("Sampling", self._done, length)
            divergent = int(segment["stats"][..., STATS.index("diverging")].sum())
            if divergent and self.sampler.is_automatic and self._retunings < MOST_RETUNINGS:
                self._take_smaller_steps(divergent)
        return self._draws_so_far()

    def _draws_so_far(self) -> Draws:
        """Join this round's segments into one, and return it as `Draws` with the sampler's checks."""
        names = list(self._segments[0])
        joined = {name: pop_joined(self._segments, name) for name in names}
        self._segments = [joined]
        values = {name.removeprefix("value."): joined[name] for name in names if name != "stats"}
        stats = {name: joined["stats"][..., column] for column, name in enumerate(STATS)}
        stats["diverging"] = stats["diverging"].astype(bool)
        stats["n_steps"] = stats["n_steps"].astype(int)
        stats["tree_depth"] = stats["tree_depth"].astype(int)
        as_run = self.sampler.model_copy(update={"target_accept": self.target_accept})
        return Draws(values, stats, nuts_checks(stats, as_run), info={"tuning": self._tuning})

    def take_news(self) -> list[str]:
        """Return a sentence for each time that the draws have been begun again since this was last called."""
        news = self._news
        self._news = []
        return news

    def warm_up_again(self, reason: str) -> None:
        """Discard the draws, and warm up from where the chains stand for twice the usual length.

        `reason` is a clause for the record, such as "the chains mixed too slowly".
        """
        length = 2 * self.sampler.first_warmup
        self._begin_round(reason, f"{length:,} further iterations of warm-up", length)
        self._tuning = self._chains.warm_up(
            self._round, self._tuning, length, COLD_WINDOWS, self.target_accept
        )

    def _take_smaller_steps(self, divergent: int) -> None:
        """Discard the draws, raise the target of acceptance, and tune the step size to it. The metric is kept."""
        previous_step = self._tuning.step_size
        previous_accept = self.target_accept
        self.target_accept = 1 - (1 - previous_accept) / _FEWER_REJECTIONS
        self._retunings += 1
        remedy = f"smaller steps (target_accept {self.target_accept:.5g})"
        self._begin_round(f"{divergent:,} diverged", remedy, _RETUNING_ITERATIONS)
        guess = self._tuning.with_step(previous_step * step_ratio(self.target_accept, previous_accept))
        tuned = self._chains.tune_step(self._round, guess, self.target_accept, 0, _RETUNING_ITERATIONS)
        self._tuning = tuned.with_step(min(tuned.step_size, _MOST_STEP_KEPT * previous_step))

    def _begin_round(self, reason: str, remedy: str, iterations: int) -> None:
        """Discard the draws, note why, and count the iterations of tuning that are to follow."""
        self._news.append(
            f"After {self._done:,} draws a chain, {reason}, so they were begun again with {remedy}."
        )
        self._segments = []
        self._done = 0
        self._round += 1
        self.warmup += iterations
