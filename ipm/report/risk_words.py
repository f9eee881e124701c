"""risk.csv, laid out and worded for a reader."""

import pandas as pd

HEADINGS = {
    "abundance_mean": "Mean abundance",
    "p_extinct": "Extinct",
    "p_quasi_extinct": "Quasi-extinct",
    "p_decline": "Lower than now",
    "p_recovered": "Above target",
    "p_recovered_by": "Target reached",
    "growth_median": "Median growth a year",
}


def _with_error(measure: str, value: float, error: float) -> str:
    if measure.startswith("p_"):
        return f"{value:.1%} ± {100 * error:.1f}"
    if measure.startswith("growth"):
        return f"{value:z.2%} ± {100 * error:.2f}"
    return f"{value:,.0f} ± {error:,.0f}"


def risk_grid(risk: pd.DataFrame) -> pd.DataFrame:
    """A row per scenario and horizon, a column per common measure, each with its Monte Carlo error."""
    rows: dict[tuple[str, int], dict[str, object]] = {}
    for scenario, measure, years, value, error in risk.itertuples(index=False):
        if measure in HEADINGS:
            row = rows.setdefault((scenario, years), {"Scenario": scenario, "Years": years})
            row[HEADINGS[measure]] = _with_error(measure, value, error)
    return pd.DataFrame(rows.values()).fillna("")


def risk_sentences(risk: pd.DataFrame) -> list[tuple[str, str]]:
    """Per scenario, the chances at the last horizon."""
    years = risk.loc[risk["measure"] == "p_extinct", "years"].max()
    outcomes = {"p_extinct": "extinction", "p_decline": "decline", "p_recovered": "recovery"}
    sentences = []
    for scenario, rows in risk[risk["years"] == years].groupby("scenario", sort=False):
        values = dict(zip(rows["measure"], rows["value"], strict=True))
        chances = ", ".join(f"{name} {values[key]:.1%}" for key, name in outcomes.items() if key in values)
        sentences.append((f"Risk in {years} years: {scenario}", f"Chance of {chances}"))
    return sentences
