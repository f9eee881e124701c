"""Futures of a stock. Every scenario meets the same noise, and the same luck with catastrophes."""

from collections.abc import Iterator

import numpy as np

from ipm.arrays import Arrays
from ipm.cautions import Caution
from ipm.errors import InputError
from ipm.models.aggregate import process
from ipm.models.aggregate.config import AggregateConfig, AggregateScenario
from ipm.models.aggregate.results.decline import shows_capacity, unexplained_decline
from ipm.models.aggregate.results.relative import is_relative, sees_growth
from ipm.parts.futures.paths import draw_indices, trajectories
from ipm.results import Fit, Measure, Projection

_EXTINCT_BELOW, _CEILING = 2, 1e12


def project(config: AggregateConfig, fit: Fit, seed: int) -> Projection:
    if is_relative(fit):
        problem = "has a trend, but no abundance to project"
        raise InputError(problem, config.name, "Add a survey, or a prior on a series' q, and fit again.")
    settings, structure = config.projection, config.model
    chosen = draw_indices(fit, settings.paths)
    p: Arrays = {str(name): fit.flat(str(name))[chosen] for name, v in fit.posterior.items() if v.ndim == 2}
    start = fit.flat("N")[chosen, -1]
    recorded = fit.flat("removals")[chosen, -1] if "removals" in fit.posterior else np.zeros(settings.paths)
    pbr_rate = structure.pbr.limits(fit.flat("N")[:, -1])["PBR"] / start

    shape = settings.years, settings.paths
    shocks = process.shocks(structure, p, np.random.default_rng([seed, 3]).standard_normal(shape).T).T
    if not structure.has_capacity:
        lasting = process.persistence(structure, p) ** np.arange(1, settings.years + 1)[:, None]
        shocks = shocks + lasting * (p["last_growth"] - p["growth_mean"])
    luck = np.random.default_rng([seed, 4]).random(shape)

    def future(scenario: AggregateScenario) -> tuple[np.ndarray, np.ndarray]:
        """Abundance and removals, by (path, year)."""
        rates = p | ({"K": p["K"] * scenario.K_scale} if structure.has_capacity else {})
        abundance, taken, event = [start], [], scenario.catastrophe
        for year, shock in enumerate(np.clip(shocks, -50, 50)):
            now = abundance[-1]
            removed = scenario.removals + (scenario.removal_rate + scenario.pbr_multiple * pbr_rate) * now
            removed = np.maximum(removed, recorded if year == 0 else 0)
            later = process.step(structure.dynamics, rates, now, removed, shock)
            if structure.has_capacity and scenario.K_scale < 1:
                # Far above K the yearly curve overshoots to nothing. Crowding alone can only bring a stock down to K.
                later = np.maximum(later, (np.minimum(now, rates["K"]) - removed) * np.exp(shock))
            if event:
                later = later * np.where(luck[year] < event.probability, 1 - event.mortality, 1)
            abundance.append(np.where((later < _EXTINCT_BELOW) | (now == 0), 0, np.minimum(later, _CEILING)))
            taken.append(np.minimum(removed, now))
        return np.transpose(abundance), np.transpose(taken)

    abundance, removals = map(np.array, zip(*map(future, settings.scenarios.values()), strict=True))
    yardsticks = {name: p[name] for name in ("K", "MNPL")} if shows_capacity(config, fit) else {}
    levels = {name: float(np.median(values)) for name, values in yardsticks.items()}
    if structure.thresholds and structure.thresholds.N:
        levels["Threshold"] = structure.thresholds.N
    return Projection(
        trajectories(fit, settings.scenarios, {"N": abundance}),
        extinct_below=_EXTINCT_BELOW,
        recovery_target=np.broadcast_to(p["MNPL"], abundance.shape[:2]) if yardsticks else None,
        levels=levels,
        measures=list(_measures(config, yardsticks, abundance, removals)),
        warnings=list(_warnings(config)),
        cautions=list(_cautions(config, fit)),
        slows_near_capacity=structure.has_capacity,
    )


def _measures(
    config: AggregateConfig, yardsticks: Arrays, abundance: np.ndarray, removals: np.ndarray
) -> Iterator[Measure]:
    """From (scenario, path, year) arrays. K and MNPL are the fitted ones, so that scenarios share one yardstick."""
    thresholds = config.model.thresholds
    for years in config.projection.horizons:
        final = abundance[..., years]
        yield Measure("removals_mean", years, removals[..., :years].mean(axis=-1))
        if yardsticks:
            yield Measure("depletion_mean", years, final / yardsticks["K"])
            yield Measure("p_above_MNPL", years, final > yardsticks["MNPL"])
        if thresholds and thresholds.N:
            yield Measure("p_below_threshold", years, final < thresholds.N)


def _warnings(config: AggregateConfig) -> Iterator[str]:
    if config.model.has_capacity:
        if config.priors.process_variance.value == 0:
            yield (
                "The fit has no process noise, so a future varies only with its parameters and any catastrophes. "
                "To allow for good and bad years, fit again with priors.process_variance."
            )
        return
    yield "A trend has no carrying capacity, so its futures spread without limit. Trust only the near ones."


def _cautions(config: AggregateConfig, fit: Fit) -> Iterator[Caution]:
    if config.model.has_capacity:
        if decline := unexplained_decline(config, fit):  # an older run has not stored it
            yield decline
        return
    if not sees_growth(config, fit):
        yield Caution.of(
            "uninformed",
            "growth",
            "Data of one year say nothing of growth, so these futures come from priors.growth_mean and "
            "priors.growth_sd alone. Add a survey of another year, or make sure that those priors can be defended.",
        )
    for name, scenario in config.projection.scenarios.items():
        if scenario.K_scale != 1:
            key = f"projection.scenarios.{name}.K_scale"
            yield Caution.of(
                "unused", key, f"{key} is set, but has no effect, as a trend has no K. Remove it."
            )
