"""The figures of a fit and of a projection."""

import numpy as np
import xarray as xr
from scipy import stats

from ipm.models.charts import Band, Bars, Chart, Line, Panel, Points
from ipm.models.hobbs_pva.config import HobbsConfig
from ipm.models.hobbs_pva.evidence import evidence_table, weights
from ipm.models.results import Fit


def fit_charts(config: HobbsConfig, fit: Fit) -> list[Chart]:
    names, years = [str(name) for name in fit.posterior["scenario"].values], fit.posterior["year"].values
    observed, abundance = fit.groups["observed_data"]["surveys"], fit.flat("N")
    reach = stats.t.ppf(0.975, config.model.survey_df) * fit.groups["constant_data"]["survey_se"].values
    estimate = observed.values
    surveys = Points(
        observed["survey_year"].values, estimate, np.maximum(estimate - reach, 0), estimate + reach, "Surveys"
    )
    panels = [
        Panel(
            [Band.of(years, abundance[:, i], "Model", 0), surveys],
            "Year",
            "Whales",
            f"Scenario {name}",
            from_zero=True,
        )
        for i, name in enumerate(names)
    ]
    intrinsic = _intervals(names, 100 * (fit.flat("lambda_0").T - 1))
    charts = [
        Chart(
            "trajectories",
            "Abundance under each scenario and the surveys, with 95% intervals.",
            panels,
            shared_y=True,
        ),
        Chart(
            "intrinsic_growth",
            "Growth at small size (λ0 − 1) under each scenario: the median and 95% interval. Where only "
            "predation or a falling K acts, this is the healthy rate.",
            [Panel([intrinsic], "Scenario", "Growth (% a year)", levels={"No change": 0})],
        ),
    ]
    return charts + ([_evidence_chart(config, fit)] if len(weights(fit)) > 1 else [])


def _evidence_chart(config: HobbsConfig, fit: Fit) -> Chart:
    table = evidence_table(config, fit).query("status == 'fitted'")
    names, value = table["scenario"].to_list(), table["two_ln_bf"].to_numpy()
    reach = 2 * table["two_ln_bf_mc_se"].to_numpy()
    label = f"2 ln Bayes factor against {table['against'].iloc[0]}"
    return Chart(
        "evidence",
        "Support for each scenario, with twice its Monte Carlo error, and the weight that follows. A "
        "difference of 2 is positive evidence, and one of 6 is strong.",
        [
            Panel([Points(names, value, value - reach, value + reach)], "Scenario", label),
            Panel(
                [Bars(names, table["weight"].to_numpy())], "Scenario", "Posterior probability", from_zero=True
            ),
        ],
    )


def projection_charts(abundance: xr.DataArray, by_name: dict[str, float] | None, horizon: int) -> list[Chart]:
    """`abundance` is (scenario, path, year), and `by_name` holds the weights of the average."""
    names, years, paths = (
        [str(n) for n in abundance["scenario"].values],
        abundance["year"].values,
        abundance.values,
    )
    risk = dict(zip(names, 100 * (paths == 0).mean(axis=1), strict=True))
    if by_name:
        risk["Weighted by evidence"] = sum(weight * risk[name] for name, weight in by_name.items())
    panels = [
        Panel([Line(years, chance)], "Year", "Extinct (%)", name, from_zero=True)
        for name, chance in risk.items()
    ]
    growth = 100 * ((paths[..., horizon] / np.maximum(paths[..., 0], 1)) ** (1 / horizon) - 1)
    return [
        Chart(
            "extinction",
            "The chance of extinction by each year, under each scenario.",
            panels,
            shared_y=True,
        ),
        Chart(
            "growth",
            f"Yearly growth from {years[0]} to {years[horizon]} under each scenario: the median and 80% "
            "interval. An extinct population counts as −100%.",
            [
                Panel(
                    [_intervals(names, growth, 0.1)], "Scenario", "Growth (% a year)", levels={"No change": 0}
                )
            ],
        ),
    ]


def _intervals(names: list[str], values: np.ndarray, tail: float = 0.025) -> Points:
    lower, middle, upper = np.quantile(values, [tail, 0.5, 1 - tail], axis=1)
    return Points(names, middle, lower, upper, colour=0)
