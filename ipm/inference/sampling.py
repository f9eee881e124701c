"""All the problems of one fit, sampled in blocks until the draws are good enough."""

from abc import ABC, abstractmethod
from collections.abc import Iterable, Mapping
from dataclasses import replace

import numpy as np
import pandas as pd
import xarray as xr

from ipm.config import ParticleSampler, Sampler
from ipm.inference.checkpoints import Checkpoints
from ipm.inference.diagnostics import DIVERGENCES, ENERGY
from ipm.inference.lengths import HEADLINE_ESS, longer, shortfall
from ipm.inference.mixing import Mixing, mixing, ranks
from ipm.inference.progress import Progress
from ipm.inference.record import Sampling
from ipm.models.problems import DensityProblem, Draws, Problem
from ipm.results import Check

_BLOCK = 50


class Blocks(ABC):
    """Ask for `draws`, judge them, and repeat while `go_on` says so.

    The tables that judge them have `ess_bulk`, `ess_tail` and `r_hat`: one of all that the verdict checks, and
    one of the headline quantities, which may have a `scenario` that names a problem.
    """

    def __init__(self, sampler: Sampler) -> None:
        self.sampler = sampler

    @abstractmethod
    def draws(self) -> dict[str, Draws]: ...

    @abstractmethod
    def go_on(self, draws: dict[str, Draws], checked: pd.DataFrame, headline: pd.DataFrame) -> bool:
        """Plan more sampling, unless none is wanted or none can help."""

    @abstractmethod
    def _record(self) -> Sampling: ...

    def precision(self, draws: dict[str, Draws], quantities: Iterable[xr.DataArray]) -> pd.DataFrame:
        """Return the ESS and R-hat of each headline quantity, as the table that `go_on` takes."""
        rows = []
        for quantity in quantities:
            values = quantity.transpose(..., "chain", "draw").values
            scenarios = np.broadcast_to(quantity.coords.get("scenario", ""), values.shape[:-2])
            for at, scenario in np.ndenumerate(scenarios):
                rows.append((scenario, *map(float, self._mixing(values[at], draws.get(scenario)))))
        table = pd.DataFrame(rows, columns=["scenario", *Mixing._fields])
        return table.astype(dict.fromkeys(Mixing._fields, float))

    def _mixing(self, values: np.ndarray, source: Draws | None) -> Mixing:
        """Return the ESS and R-hat of (chain, draw) values. `source` is their problem, if they have just one."""
        return mixing(values)

    def record(self, headline: pd.DataFrame) -> Sampling:
        """Return what the sampler did, with the lowest ESS in the table of headline quantities."""
        done = self._record()
        sizes = headline.loc[headline["ess_bulk"] > 0, ["ess_bulk", "ess_tail"]]
        lowest = float(sizes.min().min()) if len(sizes) else None
        summary = done.summary
        if not done.automatic:
            summary += " The config set that length."
        else:
            summary += f" That length was chosen automatically, for a headline ESS of {HEADLINE_ESS:,}"
            summary += "." if lowest is None else f"; the lowest is {int(lowest):,}."
        return replace(done, summary=summary, headline_ess=lowest)


def start_sampling(
    problems: Mapping[str, Problem],
    sampler: Sampler,
    progress: Progress,
    checkpoints: Checkpoints,
    warm: Mapping[str, Draws],
) -> Blocks:
    def named(name: str) -> Progress:
        return lambda stage, done, total: progress(f"{name}: {stage}" if name else stage, done, total)

    jobs = {
        name: (problem, named(name), checkpoints.within(str(i)))
        for i, (name, problem) in enumerate(problems.items())
    }
    if all(isinstance(problem, DensityProblem) for problem in problems.values()):
        return _NutsBlocks(sampler, jobs, warm)
    assert isinstance(sampler, ParticleSampler)
    return _ParticleBlocks(sampler, jobs)


_Jobs = Mapping[str, tuple[Problem, Progress, Checkpoints]]


class _NutsBlocks(Blocks):
    """Every problem gets the same number of draws, since they share one posterior file."""

    def __init__(self, sampler: Sampler, jobs: _Jobs, warm: Mapping[str, Draws]) -> None:
        from ipm.inference.nuts import Nuts

        super().__init__(sampler)
        self.runs = {}
        for name, (problem, progress, checkpoints) in jobs.items():
            assert isinstance(problem, DensityProblem)
            self.runs[name] = Nuts(problem, sampler, progress, checkpoints, warm.get(name))
        self.length = sampler.first_draws
        self.may_warm_up = sampler.warmup == "auto"
        self.steps: list[str] = []

    def draws(self) -> dict[str, Draws]:
        draws = {name: run.draws(self.length) for name, run in self.runs.items()}
        for name, run in self.runs.items():
            self.steps += [f"{name}: {step}" if name else step for step in run.take_news()]
        return draws

    def go_on(self, draws: dict[str, Draws], checked: pd.DataFrame, headline: pd.DataFrame) -> bool:
        times = shortfall(checked, headline)
        cap = self.sampler.most_draws
        out_of_reach = times * self.length > cap
        failed = {name: [check for check in part.checks if not check.passed] for name, part in draws.items()}
        if self.may_warm_up:
            is_slow = out_of_reach and self.length <= cap / 4
            reasons = {name: _reason_to_warm_up(checks, is_slow) for name, checks in failed.items()}
            if any(reasons.values()):
                for name, reason in reasons.items():
                    if reason:
                        self.runs[name].warm_up_again(reason)
                self.may_warm_up = False
                return True
        failed_ids = {check.id for checks in failed.values() for check in checks}
        if ENERGY in failed_ids and self.length == self.sampler.first_draws:
            times = max(times, 3)  # the lowest of several short chains may fail by chance
        if times <= 1:
            return False
        if self.length >= cap:
            self.steps.append(f"Sampling stopped at the cap of {cap:,} draws a chain (sampler.max_draws).")
            return False
        if out_of_reach and failed_ids:
            self.steps.append("Sampling stopped early, since more draws would not mend the failed checks.")
            return False
        before = self.length
        self.length = longer(before, times, _BLOCK, cap)
        self.steps.append(f"{before:,} draws a chain were too few, so sampling went on to {self.length:,}.")
        return True

    def _record(self) -> Sampling:
        sampler = self.sampler
        warmup = max(run.warmup for run in self.runs.values())
        chains = "1 chain" if sampler.chains == 1 else f"{sampler.chains} chains"
        return Sampling(
            f"The No-U-Turn sampler ran {chains} of {self.length:,} "
            f"draws, after {warmup:,} iterations of warm-up.",
            sampler.is_automatic,
            sampler.chains,
            self.length,
            cap=sampler.most_draws if sampler.is_automatic else None,
            warmup=warmup,
            target_accept=max(run.target_accept for run in self.runs.values()),
            steps=self.steps,
        )


def _reason_to_warm_up(failed: list[Check], is_slow: bool) -> str:
    """Say why a problem needs more warm-up, or return "" if it does not. Divergences call for smaller steps instead."""
    names = sorted(check.name for check in failed if check.id != DIVERGENCES)
    if names:
        return f"{' and '.join(names)} failed"
    return "the chains mixed too slowly" if is_slow else ""


class _ParticleBlocks(Blocks):
    """The number of draws stays as it is. Each problem gets as many filters behind them as it needs."""

    def __init__(self, sampler: ParticleSampler, jobs: _Jobs) -> None:
        from ipm.inference.particles import Filters
        from ipm.models.particle_problem import ParticleProblem

        super().__init__(sampler)
        self.runs = {}
        for name, (problem, progress, checkpoints) in jobs.items():
            assert isinstance(problem, ParticleProblem)
            self.runs[name] = Filters(problem, sampler, progress, checkpoints)

    def draws(self) -> dict[str, Draws]:
        return {name: run.draws() for name, run in self.runs.items()}

    def go_on(self, draws: dict[str, Draws], checked: pd.DataFrame, headline: pd.DataFrame) -> bool:
        scenarios = headline["scenario"]
        longer_runs = [
            run.extend(shortfall(checked, headline[(scenarios == name) | ~scenarios.isin(list(draws))]))
            for name, run in self.runs.items()
            if draws[name].values
        ]
        return any(longer_runs)

    def _mixing(self, values: np.ndarray, source: Draws | None) -> Mixing:
        """Autocorrelation misses much of the error that a filter's draws share. The spread between filters shows it."""
        found = mixing(values)
        if source is None or not found.ess_bulk > 0:
            return found
        from ipm.inference.particles.checks import effective_size

        flat = values.ravel()
        tails = [flat <= edge for edge in np.quantile(flat, [0.05, 0.95])]
        bulk, *tail = effective_size(np.column_stack([ranks(flat), *tails]), source.stats["filter"].ravel())
        return Mixing(np.minimum(found.ess_bulk, bulk), np.minimum(found.ess_tail, min(tail)), found.r_hat)

    def _record(self) -> Sampling:
        sampler = self.sampler
        particles = {name: run.particles for name, run in self.runs.items()}
        cap = max(run.most_particles for run in self.runs.values()) if sampler.is_automatic else None
        return Sampling(
            f"Independent particle filters, whose spread gives the Monte Carlo errors, ran {sum(particles.values()):,} "
            "particles in all.",
            sampler.is_automatic,
            sampler.chains,
            sampler.first_draws,
            cap=cap,
            particles=particles,
            steps=[
                f"{name}: sampling stopped at the cap of {cap:,} particles."
                for name in particles
                if particles[name] == cap
            ],
        )
