"""The results of a declared life cycle, as headlines, tables, charts and methods."""

import numpy as np
import pandas as pd

from ipm.models.life_cycle.config import LifeCycleConfig
from ipm.models.life_cycle.data.equations import ABUNDANCE, declared_program
from ipm.models.life_cycle.results.stored import defined_names
from ipm.parts.stock.estimates import Stock
from ipm.results import Fit, Headline, Term
from ipm.results.charts import Chart
from ipm.results.summaries import SUMMARY_COLUMNS, summary_table


def terms(config: LifeCycleConfig) -> dict[str, Term]:
    """Return each of the user's names as it is written. Her K need not be a carrying capacity."""
    names = [*config.priors.by_name(), *defined_names(declared_program(config))]
    return {name: Term(name) for name in names if name != ABUNDANCE}


def stocks(config: LifeCycleConfig, fit: Fit) -> list[Stock]:
    return [Stock.of(config, fit)] if ABUNDANCE in fit.posterior else []


def headlines(config: LifeCycleConfig, fit: Fit) -> list[Headline]:
    lines = []
    for stock in stocks(config, fit):
        lines += [stock.abundance_headline(), *stock.trend_headlines(), stock.pbr_headline()]
    return lines


def tables(config: LifeCycleConfig, fit: Fit) -> dict[str, pd.DataFrame]:
    columns = ["quantity", "year", "age", *SUMMARY_COLUMNS]
    with np.errstate(all="ignore"):
        parts = [
            summary_table(variable).assign(quantity=name).reindex(columns=columns)
            for name, variable in fit.posterior.items()
            if "year" in variable.dims
        ]
    return {"quantities": pd.concat(parts, ignore_index=True).astype({"age": "Int64"})} if parts else {}


def charts(config: LifeCycleConfig, fit: Fit) -> list[Chart]:
    caption = "Abundance: the median and 95% interval."
    return [Chart("abundance", caption, [stock.panel()]) for stock in stocks(config, fit)]


def methods(config: LifeCycleConfig) -> list[str]:
    return ["The model is the life cycle that the config declares."]
