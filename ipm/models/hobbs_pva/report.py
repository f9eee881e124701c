"""The viability analysis in words, tables and figures.

A run may fit several scenarios. The particle sampler estimates the evidence for each, and the results are then averaged
with those weights. NUTS gives no evidence, so its scenarios are reported one by one.
"""

import numpy as np
import pandas as pd
from scipy.special import stdtrit

from ipm.models.hobbs_pva.config import HobbsConfig
from ipm.models.hobbs_pva.results import averaged, evidence_table, weights
from ipm.parts.stock.estimates import Stock
from ipm.parts.stock.surveys import survey_points
from ipm.parts.stock.trends import yearly_growth
from ipm.results import Fit, Headline, Term
from ipm.results.charts import Band, Bars, Chart, Line, Panel, Points
from ipm.results.summaries import quantity_table

_BEST_SHOWN = 5


def terms(config: HobbsConfig) -> dict[str, Term]:
    """Return plain words for the names in this model's tables."""
    comparisons = {
        f"two_ln_bf_vs_{name}": Term(f"2 ln Bayes factor against {name}")
        for name in config.model.compare_with
    }
    return {
        "evidence": Term("The support that the data give each scenario"),
        "two_ln_bf": Term("2 ln Bayes factor"),
        **comparisons,
        "calves_per_head": Term("Calves, as a share of all whales in the last year", "%"),
        "females_per_male": Term("Adult females per adult male in the last year"),
        "growth_surviving": Term("Yearly growth among the futures that have not died out", "% a year"),
        "p_surviving": Term("Futures that survive", "%"),
        "lambda_healthy": Term("Yearly growth at small size of a healthy population"),
        "per_capita_weight": Term("Weight of the per capita effect in the shortfall of growth"),
        "catastrophe_weight": Term("Weight of catastrophes in the shortfall of growth"),
        "group_weight": Term("Weight of group mortality in the shortfall of growth"),
        "s_K": Term("Survival at carrying capacity"),
        "b0": Term("Birth rate at small size", "per adult female"),
        "b_K": Term("Birth rate at carrying capacity", "per adult female"),
        "z": Term("Shape of density dependence"),
        "per_capita_survival": Term("The per capita effect on survival, as a multiplier"),
        "per_capita_births": Term("The per capita effect on births, as a multiplier"),
        "predation_deaths": Term("Deaths to predators that carcasses suggest", "whales a year"),
        "catastrophe_probability": Term("Yearly chance of a catastrophe"),
        "group_probability": Term("Yearly chance of a group event"),
    }


def _reported_draws(fit: Fit, name: str) -> dict[str, np.ndarray]:
    """Return a variable's draws by label: averaged over the scenarios if they have weights, or else for each one."""
    scenarios = fit.posterior["scenario"].values
    if weights(fit) and len(scenarios) > 1:
        return {"scenarios weighted by evidence": averaged(fit, name)}
    return {f"scenario {each}": fit.flat(name)[:, i] for i, each in enumerate(scenarios)}


def stocks(config: HobbsConfig, fit: Fit) -> list[Stock]:
    """Return one stock that averages the scenarios, or one for each scenario if they have no weights.

    A year's kill is known only as a range, and the middle of that range is reported as its removals.
    """
    years = fit.posterior["year"].values
    kills = fit.groups["constant_data"]["kills"]
    removals = None
    if config.data.hunt:
        removals = kills.mean("bound").reindex(hunt_year=years).values[None]
    last_survey = int(fit.groups["observed_data"]["survey_year"].max())
    return [
        Stock(config.model, years, abundance, removals, label, last_data_year=last_survey)
        for label, abundance in _reported_draws(fit, "N").items()
    ]


def reference_points(config: HobbsConfig, fit: Fit) -> dict[str, np.ndarray | float]:
    """Return the trend, N_min, PBR and the make-up of the population in the last year.

    There are none if the run has several scenarios and no weights to average them by.
    """
    stock, *others = stocks(config, fit)
    if others:
        return {}
    whales = _reported_draws(fit, "whales")[stock.label]  # (draw, sex, age), with females first
    calves = whales[..., 0].sum(axis=1)
    adult_females = whales[:, 0, -1]
    adult_males = whales[:, 1, -1]
    return {
        "trend": stock.trend,
        "p_decline": (stock.trend < 0).mean(),
        **stock.limits,
        "calves_per_head": calves / np.maximum(stock.final, 1),
        "females_per_male": adult_females / np.maximum(adult_males, 1),
    }


def headlines(config: HobbsConfig, fit: Fit) -> list[Headline]:
    """Return each stock's abundance, trend and PBR, and then which scenarios the data support or rule out."""
    weight_of = weights(fit)
    names = fit.posterior["scenario"].values.tolist()
    lines = []
    for stock in stocks(config, fit):
        lines += [stock.abundance_headline("whales"), *stock.trend_headlines(), stock.pbr_headline()]
    if len(weight_of) > 1:
        best = sorted(names, key=lambda name: -weight_of[name])[:_BEST_SHOWN]
        described = (f"{name} ({config.model.definitions[name]}) {weight_of[name]:.0%}" for name in best)
        lines.append(Headline("Best supported scenarios", "; ".join(described)))
    ruled_out = [name for name in weight_of if name not in names]
    if ruled_out:
        lines.append(Headline("Ruled out by the data", ", ".join(ruled_out)))
    return lines


def tables(config: HobbsConfig, fit: Fit) -> dict[str, pd.DataFrame]:
    """Return the table of growth and, where the fit has them, those of the evidence and the reference points."""
    found = {}
    if weights(fit):
        found["evidence"] = evidence_table(config, fit)
    points = reference_points(config, fit)
    if points:
        found["reference_points"] = quantity_table(points)
    growth = [stock.growth_table() for stock in stocks(config, fit)]
    if len(growth) == 1:
        found["growth"] = growth[0]
    else:
        names = fit.posterior["scenario"].values.tolist()
        found["growth"] = pd.concat(growth, keys=names, names=["scenario"]).reset_index("scenario")
    return found


def methods(config: HobbsConfig) -> list[str]:
    """Return the paragraphs of the report's methods: the model, its scenarios, the sampler and PBR."""
    model = config.model
    sampler = config.sampler
    scenarios = "; ".join(f"{name}: {mechanisms}" for name, mechanisms in model.chosen.items())
    if sampler.method == "nuts":
        inference = "For NUTS, each binomial was replaced by a normal with its mean and variance."
    else:
        inference = (
            "Each scenario was fitted in whole animals, by "
            "independent particle filters steered by pilot runs. The filters estimate the "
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
        model.pbr.method,
    ]


def charts(config: HobbsConfig, fit: Fit) -> list[Chart]:
    """Return the figures of abundance and of growth at small size, and that of the evidence if it can be compared."""
    found = [_trajectories_chart(config, fit), _intrinsic_growth_chart(fit)]
    if len(weights(fit)) > 1:
        found.append(_evidence_chart(config, fit))
    return found


def _trajectories_chart(config: HobbsConfig, fit: Fit) -> Chart:
    """Draw abundance under each scenario, with the surveys and their Student t intervals."""
    years = fit.posterior["year"].values
    estimate = fit.groups["observed_data"]["surveys"]
    se = fit.groups["constant_data"]["survey_se"].values
    t_quantile = stdtrit(config.model.survey_df, 0.975)
    surveys = survey_points(
        estimate["survey_year"].values, estimate.values, se, error="symmetric", reach=t_quantile
    )

    abundance = fit.flat("N")  # (draw, scenario, year)
    panels = []
    for i, name in enumerate(fit.posterior["scenario"].values):
        band = Band.of(years, abundance[:, i], "Model", 0)
        panels.append(Panel([band, surveys], "Year", "Whales", f"Scenario {name}", from_zero=True))
    caption = "Abundance under each scenario and the surveys, with 95% intervals."
    return Chart("trajectories", caption, panels, shared_y=True)


def _intrinsic_growth_chart(fit: Fit) -> Chart:
    names = fit.posterior["scenario"].values.tolist()
    growth = fit.flat("lambda_0").T - 1
    caption = (
        "Growth at small size (λ0 − 1) under each scenario: the median and 95% interval. Where only predation or a "
        "falling K acts, this is the healthy rate."
    )
    return Chart("intrinsic_growth", caption, [_growth_panel(names, growth, tail=0.025)])


def _evidence_chart(config: HobbsConfig, fit: Fit) -> Chart:
    """Draw each fitted scenario's Bayes factor, and the posterior probability that follows from it."""
    table = evidence_table(config, fit).query("status == 'fitted'")
    names = table["scenario"].to_list()
    value = table["two_ln_bf"].to_numpy()
    margin = 2 * table["two_ln_bf_mc_se"].to_numpy()
    label = f"2 ln Bayes factor against {table['against'].iloc[0]}"
    support = Panel([Points(names, value, value - margin, value + margin)], "Scenario", label)
    weight = Panel(
        [Bars(names, table["weight"].to_numpy())], "Scenario", "Posterior probability", from_zero=True
    )
    caption = (
        "Support for each scenario, with twice its Monte Carlo error, and the weight that follows. A difference of 2 "
        "is positive evidence, and one of 6 is strong."
    )
    return Chart("evidence", caption, [support, weight])


def projection_charts(
    paths: dict[str, np.ndarray], years: np.ndarray, weight_of: dict[str, float] | None, horizon: int
) -> list[Chart]:
    """Return the figures of a projection: the chance of extinction by year, and growth over `horizon` years.

    paths: each future's (path, year) abundance, by its name.
    weight_of: the weights by which the futures are averaged, or None if they are not.
    """
    risk = {name: 100 * (each == 0).mean(axis=0) for name, each in paths.items()}
    if weight_of:
        risk["Weighted by evidence"] = sum(weight * risk[name] for name, weight in weight_of.items())
    panels = [Panel([Line(years, risk[name])], "Year", "Extinct (%)", name, from_zero=True) for name in risk]
    growth = np.array([yearly_growth(each[:, 0], each[:, horizon], horizon) for each in paths.values()])
    caption = (
        f"Yearly growth from {years[0]} to {years[horizon]} under each scenario: the median and 80% interval. An "
        "extinct population counts as −100%."
    )
    risk_caption = "The chance of extinction by each year, under each scenario."
    return [
        Chart("extinction", risk_caption, panels, shared_y=True),
        Chart("growth", caption, [_growth_panel(list(paths), growth, tail=0.1)]),
    ]


def _growth_panel(names: list[str], growth: np.ndarray, tail: float) -> Panel:
    """Draw the median of (scenario, draw) growth, with an interval that leaves out the share `tail` at each end."""
    lower, middle, upper = 100 * np.quantile(growth, [tail, 0.5, 1 - tail], axis=1)
    points = Points(names, middle, lower, upper, colour=0)
    return Panel([points], "Scenario", "Growth (% a year)", levels={"No change": 0})
