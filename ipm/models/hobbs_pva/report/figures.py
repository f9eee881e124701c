"""The figures of a fit and of a projection."""

import numpy as np
from scipy.special import stdtrit

from ipm.models.charts import Band, Bars, Chart, Line, Panel, Points
from ipm.models.hobbs_pva.config import HobbsConfig
from ipm.models.hobbs_pva.results import evidence_table, weights
from ipm.models.results import Fit
from ipm.models.shared.surveys import survey_points
from ipm.models.shared.trends import yearly_growth


def charts(config: HobbsConfig, fit: Fit) -> list[Chart]:
    names, years = fit.posterior["scenario"].values.tolist(), fit.posterior["year"].values
    estimate, se = fit.groups["observed_data"]["surveys"], fit.groups["constant_data"]["survey_se"].values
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
    names, value = table["scenario"].to_list(), table["two_ln_bf"].to_numpy()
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
