"""The viability analysis in words, tables and figures."""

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
    return {
        "evidence": Term("The support that the data give each scenario"),
        "two_ln_bf": Term("2 ln Bayes factor"),
        **{
            f"two_ln_bf_vs_{name}": Term(f"2 ln Bayes factor against {name}")
            for name in config.model.compare_with
        },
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


def _shown(fit: Fit, name: str) -> dict[str, np.ndarray]:
    """Draws of a variable by label: weighted by evidence or, where there is none, for each scenario."""
    scenarios = fit.posterior["scenario"].values
    if weights(fit) and len(scenarios) > 1:
        return {"scenarios weighted by evidence": averaged(fit, name)}
    return {f"scenario {each}": fit.flat(name)[:, i] for i, each in enumerate(scenarios)}


def stocks(config: HobbsConfig, fit: Fit) -> list[Stock]:
    """Removals are the middle of each year's range."""
    years = fit.posterior["year"].values
    kills = fit.groups["constant_data"]["kills"]
    removals = kills.mean("bound").reindex(hunt_year=years).values[None] if config.data.hunt else None
    last_survey = int(fit.groups["observed_data"]["survey_year"].max())
    return [
        Stock(config.model, years, abundance, removals, label, last_data_year=last_survey)
        for label, abundance in _shown(fit, "N").items()
    ]


def reference_points(config: HobbsConfig, fit: Fit) -> dict[str, np.ndarray | float]:
    """Empty if there are several scenarios, and no weights to average them by."""
    stock, *others = stocks(config, fit)
    if others:
        return {}
    whales = _shown(fit, "whales")[stock.label]
    return {
        "trend": stock.trend,
        "p_decline": (stock.trend < 0).mean(),
        **stock.limits,
        "calves_per_head": whales[..., 0].sum(axis=1) / np.maximum(stock.final, 1),
        "females_per_male": whales[:, 0, -1] / np.maximum(whales[:, 1, -1], 1),
    }


def headlines(config: HobbsConfig, fit: Fit) -> list[Headline]:
    by_name = weights(fit)
    names = fit.posterior["scenario"].values.tolist()
    lines = []
    for stock in stocks(config, fit):
        lines += [stock.abundance_headline("whales"), *stock.trend_headlines(), stock.pbr_headline()]
    if len(by_name) > 1:
        best = sorted(names, key=lambda name: -by_name[name])[:_BEST_SHOWN]
        described = (f"{name} ({config.model.definitions[name]}) {by_name[name]:.0%}" for name in best)
        lines.append(Headline("Best supported scenarios", "; ".join(described)))
    if ruled_out := [name for name in by_name if name not in names]:
        lines.append(Headline("Ruled out by the data", ", ".join(ruled_out)))
    return lines


def tables(config: HobbsConfig, fit: Fit) -> dict[str, pd.DataFrame]:
    found = {"evidence": evidence_table(config, fit)} if weights(fit) else {}
    if points := reference_points(config, fit):
        found["reference_points"] = quantity_table(points)
    growth = [stock.growth_table() for stock in stocks(config, fit)]
    if len(growth) == 1:
        return found | {"growth": growth[0]}
    by_scenario = pd.concat(growth, keys=fit.posterior["scenario"].values.tolist(), names=["scenario"])
    return found | {"growth": by_scenario.reset_index("scenario")}


def methods(config: HobbsConfig) -> list[str]:
    model = config.model
    sampler = config.sampler
    scenarios = "; ".join(f"{name}: {m}" for name, m in model.chosen.items())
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
    names = fit.posterior["scenario"].values.tolist()
    years = fit.posterior["year"].values
    estimate = fit.groups["observed_data"]["surveys"]
    se = fit.groups["constant_data"]["survey_se"].values
    reach = stdtrit(config.model.survey_df, 0.975)
    surveys = survey_points(
        estimate["survey_year"].values, estimate.values, se, error="symmetric", reach=reach
    )
    bands = [Band.of(years, abundance, "Model", 0) for abundance in fit.flat("N").swapaxes(0, 1)]
    panels = [
        Panel([band, surveys], "Year", "Whales", f"Scenario {name}", from_zero=True)
        for name, band in zip(names, bands, strict=True)
    ]
    caption = "Abundance under each scenario and the surveys, with 95% intervals."
    intrinsic = (
        "Growth at small size (λ0 − 1) under each scenario: the median and 95% interval. Where only predation or a "
        "falling K acts, this is the healthy rate."
    )
    return [
        Chart("trajectories", caption, panels, shared_y=True),
        Chart("intrinsic_growth", intrinsic, [_growth_panel(names, fit.flat("lambda_0").T - 1, 0.025)]),
        *([_evidence_chart(config, fit)] if len(weights(fit)) > 1 else []),
    ]


def _evidence_chart(config: HobbsConfig, fit: Fit) -> Chart:
    table = evidence_table(config, fit).query("status == 'fitted'")
    names = table["scenario"].to_list()
    value = table["two_ln_bf"].to_numpy()
    reach = 2 * table["two_ln_bf_mc_se"].to_numpy()
    label = f"2 ln Bayes factor against {table['against'].iloc[0]}"
    support = Panel([Points(names, value, value - reach, value + reach)], "Scenario", label)
    weight = Panel(
        [Bars(names, table["weight"].to_numpy())], "Scenario", "Posterior probability", from_zero=True
    )
    caption = (
        "Support for each scenario, with twice its Monte Carlo error, and the weight that follows. A difference of 2 "
        "is positive evidence, and one of 6 is strong."
    )
    return Chart("evidence", caption, [support, weight])


def projection_charts(
    paths: dict[str, np.ndarray], years: np.ndarray, by_name: dict[str, float] | None, horizon: int
) -> list[Chart]:
    """Each future's `paths` are (path, year), and `by_name` holds the weights of the average."""
    risk = {name: 100 * (each == 0).mean(axis=0) for name, each in paths.items()}
    if by_name:
        risk["Weighted by evidence"] = sum(weight * risk[name] for name, weight in by_name.items())
    panels = [Panel([Line(years, risk[name])], "Year", "Extinct (%)", name, from_zero=True) for name in risk]
    growth = np.array([yearly_growth(each[:, 0], each[:, horizon], horizon) for each in paths.values()])
    caption = (
        f"Yearly growth from {years[0]} to {years[horizon]} under each scenario: the median and 80% interval. An "
        "extinct population counts as −100%."
    )
    return [
        Chart(
            "extinction", "The chance of extinction by each year, under each scenario.", panels, shared_y=True
        ),
        Chart("growth", caption, [_growth_panel(list(paths), growth, 0.1)]),
    ]


def _growth_panel(names: list[str], growth: np.ndarray, tail: float) -> Panel:
    lower, middle, upper = 100 * np.quantile(growth, [tail, 0.5, 1 - tail], axis=1)
    points = Points(names, middle, lower, upper, colour=0)
    return Panel([points], "Scenario", "Growth (% a year)", levels={"No change": 0})
