"""What the viability analysis says in words: what it read, what it found, and how."""

import numpy as np

from ipm.models.hobbs_pva.config import HobbsConfig, Mechanisms
from ipm.models.hobbs_pva.data import Observations
from ipm.models.hobbs_pva.evidence import averaged, weights
from ipm.models.results import Fit, Headline
from ipm.models.shared.summaries import in_words

CITATIONS = (
    "Hobbs, R. C., P. R. Wade and K. E. W. Shelden (2015). Viability of a small, geographically-isolated "
    "population of beluga whales, Delphinapterus leucas: effects of hunting, predation, and mortality "
    "events in Cook Inlet, Alaska. Marine Fisheries Review 77(2). doi:10.7755/MFR.77.2.4",
)
_TREND_YEARS = 10
_BEST_SHOWN = 5


def mechanisms_in_words(mechanisms: Mechanisms) -> str:
    parts = {
        "a per capita effect": mechanisms.per_capita,
        f"predation × {mechanisms.predation:g}": mechanisms.predation,
        **{f"predation × {c:g} from {year}": True for year, c in sorted(mechanisms.predation_from.items())},
        "catastrophes": mechanisms.catastrophes,
        "group mortality": mechanisms.group_mortality,
        f"K falling until {mechanisms.K_falls_until}": mechanisms.K_falls_until is not None,
    }
    return ", ".join(part for part, on in parts.items() if on) or "healthy"


def describe(config: HobbsConfig, data: Observations) -> list[str]:
    years = data.years[data.surveyed]
    least, most = data.kills.sum(axis=0)
    total = f"{least:,.0f}" + (f" to {most:,.0f}" if most > least else "")
    sample = data.hunt_sample
    return [
        *data.notes,
        f"{len(years)} surveys from {years[0]} to {years[-1]}. The last is {data.estimate[-1]:g}, "
        f"with an SE of {data.se[-1]:.3g}. The population starts in {data.years[0]}.",
        f"{total} whales were killed from {data.years[0]} to {data.years[0] + len(data.kills) - 1}."
        if config.data.hunt
        else "There is no data.hunt, so no whale is taken to have been killed.",
        f"The hunt sample of {sample.first_year} to {sample.last_year} has {sample.immature} immature "
        f"whales, {sample.females} adult females and {sample.males} adult males."
        if sample
        else "There is no data.hunt_sample.",
        *(
            [f"{len(data.group_sizes):,} groups average {data.group_sizes.mean():.3g} whales."]
            if data.group_sizes.size
            else []
        ),
        *(f"Scenario {name}: {mechanisms_in_words(m)}." for name, m in config.model.chosen.items()),
        *_idle_growth_prior(config),
    ]


def _idle_growth_prior(config: HobbsConfig) -> list[str]:
    healthy = [
        name
        for name, m in config.model.chosen.items()
        if not (m.per_capita or m.catastrophes or m.group_mortality)
    ]
    if not healthy or config.priors.lambda_0 == type(config.priors)().lambda_0:
        return []
    return [f"priors.lambda_0 is not used in {', '.join(healthy)}, where growth is priors.lambda_healthy."]


def assumptions(config: HobbsConfig) -> dict[str, str]:
    leaning = [name for name, mechanisms in config.model.chosen.items() if mechanisms.group_mortality]
    if config.data.group_sizes is not None or not leaning:
        return {}
    return {
        "group_sizes": "No group sizes were given, so they are taken to be exponential with mean "
        f"{config.model.biology.mean_group_size:g}. "
        f"The risk under {', '.join(leaning)} leans heavily on this."
    }


def headlines(config: HobbsConfig, fit: Fit) -> list[Headline]:
    years, by_name = fit.posterior["year"].values, weights(fit)
    names = [str(name) for name in fit.posterior["scenario"].values]
    if by_name and len(names) > 1:
        shown = {"scenarios weighted by evidence": averaged(fit, "N")}
    else:
        shown = {f"scenario {name}": fit.flat("N")[:, i] for i, name in enumerate(names)}
    span, lines = min(_TREND_YEARS, len(years) - 1), []
    for label, abundance in shown.items():
        trend = 100 * ((abundance[:, -1] / np.maximum(abundance[:, -1 - span], 1)) ** (1 / span) - 1)
        lines += [
            Headline(f"Abundance in {years[-1]}, {label}", in_words(abundance[:, -1], unit="whales")),
            Headline(f"Trend since {years[-1 - span]}, {label}", in_words(trend, ".1f", "% a year")),
        ]
    if len(by_name) > 1:
        best = sorted(names, key=lambda name: -by_name[name])[:_BEST_SHOWN]
        described = (
            f"{n} ({mechanisms_in_words(config.model.definitions[n])}) {by_name[n]:.0%}" for n in best
        )
        lines.append(Headline("Best supported scenarios", "; ".join(described)))
    if ruled_out := [name for name in by_name if name not in names]:
        lines.append(Headline("Ruled out by the data", ", ".join(ruled_out)))
    return lines


def methods(config: HobbsConfig) -> list[str]:
    model, sampler = config.model, config.sampler
    scenarios = "; ".join(f"{name}: {mechanisms_in_words(m)}" for name, m in model.chosen.items())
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
