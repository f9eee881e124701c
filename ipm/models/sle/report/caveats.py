"""Which of a fit's results rest on assumptions, and the cautions that need its draws."""

from collections.abc import Iterator

import numpy as np

from ipm.cautions import Caution
from ipm.models.sle.config import SleConfig
from ipm.models.sle.config.ages import SEXES
from ipm.models.sle.data.sources import SURVEYS
from ipm.parts.stock.surveys import log_sd
from ipm.parts.stock.trends import TREND_YEARS
from ipm.results import Fit

_RARE, _FAR = 0.01, 2.58  # a sound fit raises each check about 1 time in 100, or less
_FEW_ANIMALS = 100
_TAIL = 0.025


def few_surveys(fit: Fit) -> bool:
    """Whether they span too few years to show a trend."""
    observed = fit.groups["observed_data"]
    years = [year for name in SURVEYS if name in observed for year in observed[f"{name}_year"].values]
    return not years or bool(np.ptp(years) < TREND_YEARS)


def _unrecorded_harvests(config: SleConfig, fit: Fit) -> int:
    return config.model.hunting_years - fit.groups["observed_data"].sizes.get("harvest_year", 0)


def resting_on_assumptions(config: SleConfig, fit: Fit) -> str:
    """Why K, the reference levels and early abundance do so, or nothing."""
    observed = fit.groups["observed_data"]
    years = config.model.hunting_years
    reasons = []
    if held := config.priors.held:
        reasons.append(f"{' and '.join(held)} {'are' if len(held) > 1 else 'is'} held")
    if unrecorded := _unrecorded_harvests(config, fit):
        reasons.append(f"{unrecorded} of {years} years of harvest have no record")
    monitored = np.concatenate([fit.posterior["year"][-1:], *(v[v.dims[0]] for v in observed.values())])
    first = monitored[monitored >= config.model.change_year].min()
    sentence = f"K, the reference points and abundance before {first} rest on assumptions: "
    return f"{sentence}{', and '.join(reasons)}." if reasons else ""


def reference_cautions(config: SleConfig, fit: Fit) -> Iterator[Caution]:
    """Yield the doubts about current K, which the reference levels of a fit and of its projections are shares of."""
    if rests := resting_on_assumptions(config, fit):
        remedies = [f"give priors.{name} a distribution" for name in config.priors.held]
        if _unrecorded_harvests(config, fit):
            remedies.append("give data.harvest a row for each of those years, with 0 where none were killed")
        remedy = f"To rest them on data, {', and '.join(remedies)}."
        yield Caution.of("uninformed", "reference_points", f"{rests} {remedy}")
    if (share := np.mean(fit.flat("K_current") == 0)) > _TAIL:
        yield Caution.of(
            "uninformed",
            "K_current",
            f"In {share:.1%} of draws the population declines at any size, so current K is 0. The reference levels "
            "are shares of its median, and a stock can lie above them while it dies out. Judge it by its trend.",
        )


def cautions(config: SleConfig, fit: Fit) -> Iterator[Caution]:
    """Yield the doubts about how well the model suits these data."""
    observed = fit.groups["observed_data"]
    if "carcasses" in observed:
        yield from _carcass_misfit(fit)
    if all(name in observed and observed[name].notnull().any() for name in SURVEYS):
        yield from _survey_mismatch(fit)
    if (left := np.median(fit.flat("N")[:, -1])) < _FEW_ANIMALS:
        remedy = "Compare with a model of whole animals."
        if not config.projection.whole_animals:
            remedy += " Project with projection.whole_animals: true."
        yield Caution.of(
            "bias",
            "few_animals",
            f"About {left:,.0f} animals are left. The fit follows expected numbers, without the chance of single "
            f"births and deaths, so its intervals are too narrow. {remedy}",
        )


def _carcass_misfit(fit: Fit) -> Iterator[Caution]:
    """Totals by sex and age class, which no year effect can absorb, by Freeman and Tukey's distance."""
    found = fit.groups["observed_data"]["carcasses"]
    seen = ~np.isnan(found.values[:, 0, 0])
    replicated = fit.groups["posterior_predictive"]["carcasses"].values
    totals = found.values[seen].sum(axis=0)
    replicates = replicated[:, :, seen].sum(axis=2).reshape(-1, *totals.shape)
    usual = np.sqrt(replicates).mean(axis=0)
    gaps = (np.sqrt(totals) - usual) ** 2
    scatter = ((np.sqrt(replicates) - usual) ** 2).sum(axis=(1, 2))
    if (1 + np.sum(scatter >= gaps.sum())) / (1 + len(scatter)) < _RARE:
        sex, age = np.unravel_index(gaps.argmax(), gaps.shape)
        yield Caution.of(
            "misfit",
            "carcasses",
            "The ages and sexes of carcasses do not fit the hazard curves. Furthest off are "
            f"{SEXES[sex]}s aged {found['age_class'].values[age]}: {totals[sex, age]:,.0f} were found, and about "
            f"{replicates[:, sex, age].mean():,.0f} expected. Survival by age may then be wrong. Check whether "
            "old animals' ages are only minima, or some ages are found more often than others.",
        )


def _survey_mismatch(fit: Fit) -> Iterator[Caution]:
    """Both kinds of survey are taken to count every animal, so neither should lie above the other."""
    levels = []
    variance = 0.0
    for name in SURVEYS:
        estimate = fit.groups["observed_data"][name].dropna(f"{name}_year")
        years = estimate[f"{name}_year"].values
        abundance = fit.posterior["N"].sel(year=years).values.reshape(-1, len(years))
        se = fit.groups["constant_data"][f"{name}_effort"].sel({f"{name}_year": years}).values
        weights = log_sd(se / np.median(abundance, axis=0)) ** -2
        levels.append((np.log(estimate.values / abundance) + 1 / (2 * weights)) @ weights / weights.sum())
        variance += 1 / weights.sum()
    gap = np.mean(levels[0] - levels[1])
    if abs(gap) > _FAR * np.sqrt(variance):
        yield Caution.of(
            "bias",
            "surveys",
            f"Against the fitted abundance, photo_surveys are {np.exp(gap):.2f} times visual_surveys, which their "
            "errors do not allow. The model takes both as unbiased, so abundance and PBR are a compromise. "
            "Correct the series that misses animals, or leave it out.",
        )
