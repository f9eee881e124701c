"""One default fit of a simulated stock is held against that stock's truth.

The docstring of test_ordinary_stocks.py defines the terms and gives the reasons for the limits below.
"""

from dataclasses import dataclass, field

import numpy as np
import xarray as xr

import ipm
from ipm.models.configs import model_of

HORIZON = 25
MISS_CHANCE = 0.05  # of a calibrated fit, over all of its intervals together
WIDEST = {"N": 5, "future": 100, "trend": 0.2, "survival": 0.1}
RATIOS = ("N", "future")  # Their widths are upper / lower. The others' are upper − lower.
N_MIN_RANGE = (0.5, 1.5)  # as multiples of the true abundance
REMOVAL_FILES = {"removals", "hunt"}


@dataclass
class Score:
    """`faults` names each quantity that missed its truth or was too wide. `widths` are those of 95% intervals."""

    refusal: str = ""
    sampled: bool = True
    converged: bool = True
    cautions: list[str] = field(default_factory=list)
    faults: list[str] = field(default_factory=list)
    widths: dict[str, float] = field(default_factory=dict)
    n_min_ratio: float | None = None

    @property
    def outcome(self):
        """Return the first thing that a user would learn of this fit, or else whether it was right."""
        if self.refusal:
            return "refused"
        if not self.sampled:
            return "stopped at check"
        if not self.converged:
            return "unconverged"
        if self.cautions:
            return "cautioned"
        return "wrong" if self.faults else "covered"


def judge(quantities, n_min=None):
    """Score quantities given by name as (draws, truth), and N_min if the kind has one."""
    score = Score()
    tail = MISS_CHANCE / len(quantities) / 2
    for name, (draws, truth) in quantities.items():
        lowest, lower, upper, highest = np.quantile(draws, [tail, 0.025, 0.975, 1 - tail])
        score.widths[name] = float(upper / max(lower, 1) if name in RATIOS else upper - lower)
        if not lowest <= truth <= highest:
            score.faults.append(f"{name} too {'high' if truth < lowest else 'low'}")
        if score.widths[name] > WIDEST[name]:
            score.faults.append(f"{name} too wide")
    if n_min is not None:
        score.n_min_ratio = float(n_min / quantities["N"][1])
        if not N_MIN_RANGE[0] <= score.n_min_ratio <= N_MIN_RANGE[1]:
            score.faults.append("N_min")
    return score


def _abundance_and_trend(stock, population):
    truth = dict(zip(population.years, population.abundance, strict=True))
    quantities = {"N": (stock.final, truth[stock.last_year])}
    if stock.recent in stock.periods:
        start, end = stock.recent
        quantities["trend"] = (stock.trend, (truth[end] / truth[start]) ** (1 / (end - start)) - 1)
    return quantities


def _future(projected, population, told_of_removals):
    """Return the draws and the truth at the horizon. Scenarios that have evidence are mixed by their weights."""
    paths = xr.load_dataset(projected.path / "trajectories.nc")["N"].isel(year=HORIZON)
    draws = paths.values[0]
    if paths.sizes["scenario"] > 1:
        weights = projected.run.table("evidence").set_index("scenario")["weight"][paths["scenario"].values]
        counts = (weights * paths.sizes["path"]).round().astype(int)
        draws = np.concatenate([each[:count] for each, count in zip(paths.values, counts, strict=True)])
    future = population.future(HORIZON, removals=not told_of_removals)
    return draws, np.append(population.abundance, future)[paths["year"].item() - population.years[0]]


def fit_and_score(config, study, overrides=(), stop_at_check=False):
    """Fit the config of a study, project it if its kind projects, and score it.

    With `stop_at_check`, a config that `ipm check` cautions is not sampled.
    """
    try:
        if stop_at_check and (doubts := ipm.check(config, overrides=overrides).cautions):
            return Score(sampled=False, cautions=[caution.id for caution in doubts])
        run = ipm.fit(config, overrides=overrides, runs_dir=config.parent / "runs")
    except ipm.InputError as error:
        return Score(refusal=str(error))
    model = model_of(run.config)
    cautions = [caution.id for caution in run.manifest.cautions]
    stocks = model.report.stocks(run.config, run.fit)
    if stocks:
        quantities = _abundance_and_trend(stocks[0], study.population)
    else:
        quantities = {"survival": (run.fit.flat("survival"), study.survival)}

    if model.project:
        try:
            projected = ipm.project(run, overrides={"projection.horizons": [HORIZON]})
        except ipm.InputError:
            cautions.append("projection refused")
        else:
            told_of_removals = bool(REMOVAL_FILES & run.config.data.files().keys())
            quantities["future"] = _future(projected, study.population, told_of_removals)
            # Releases before 0.2.0 have no cautions on a projection, and can be scored too.
            cautions += [caution.id for caution in getattr(projected, "cautions", [])]

    score = judge(quantities, stocks[0].limits["N_min"] if stocks else None)
    score.converged = bool(run.converged)
    score.cautions = sorted(set(cautions))
    return score
