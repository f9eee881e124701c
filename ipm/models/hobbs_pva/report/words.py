"""What the viability analysis says in words: what it found, and how."""

import pandas as pd

from ipm.models.hobbs_pva.config import HobbsConfig
from ipm.models.hobbs_pva.results import averaged, evidence_table, weights
from ipm.models.results import Fit, Headline
from ipm.models.shared.summaries import in_words
from ipm.models.shared.trends import TREND_YEARS, yearly_growth

_BEST_SHOWN = 5


def headlines(config: HobbsConfig, fit: Fit) -> list[Headline]:
    years, by_name = fit.posterior["year"].values, weights(fit)
    names = [str(name) for name in fit.posterior["scenario"].values]
    if by_name and len(names) > 1:
        shown = {"scenarios weighted by evidence": averaged(fit, "N")}
    else:
        shown = {f"scenario {name}": fit.flat("N")[:, i] for i, name in enumerate(names)}
    span, lines = min(TREND_YEARS, len(years) - 1), []
    for label, abundance in shown.items():
        trend = 100 * yearly_growth(abundance[:, -1 - span], abundance[:, -1], span)
        lines += [
            Headline(f"Abundance in {years[-1]}, {label}", in_words(abundance[:, -1], unit="whales")),
            Headline(f"Trend since {years[-1 - span]}, {label}", in_words(trend, ".1f", "% a year")),
        ]
    if len(by_name) > 1:
        best = sorted(names, key=lambda name: -by_name[name])[:_BEST_SHOWN]
        described = (f"{name} ({config.model.definitions[name]}) {by_name[name]:.0%}" for name in best)
        lines.append(Headline("Best supported scenarios", "; ".join(described)))
    if ruled_out := [name for name in by_name if name not in names]:
        lines.append(Headline("Ruled out by the data", ", ".join(ruled_out)))
    return lines


def tables(config: HobbsConfig, fit: Fit) -> dict[str, pd.DataFrame]:
    return {"evidence": evidence_table(config, fit)} if weights(fit) else {}


def methods(config: HobbsConfig) -> list[str]:
    model, sampler = config.model, config.sampler
    scenarios = "; ".join(f"{name}: {m}" for name, m in model.chosen.items())
    if sampler.method == "nuts":
        inference = "For NUTS, each binomial was replaced by a normal with its mean and variance."
    else:
        inference = (
            f"Each scenario was fitted in whole animals with {sampler.chains * sampler.particles:,} "
            "particles, in independent particle filters steered by pilot runs. The filters estimate the "
            "marginal likelihood, and their spread gives its Monte Carlo error. Scenarios had equal prior "
            "probability."
        )
    return [
        f"The model follows Hobbs et al. (2015). Whales are counted by sex and age from {model.first_year}, "
        f"and mature at {model.biology.age_at_maturity}. Births and deaths are binomial, with rates that "
        "fall as the population nears K and share an autocorrelated environmental effect. The kill falls on "
        f"adults of each sex and on immature whales from age {model.biology.youngest_hunted}. Survey errors "
        f"are Student t with {model.survey_df:g} degrees of freedom. A population with only one sex left is "
        "extinct.",
        f"The scenarios were these. {scenarios}.",
        inference,
    ]
