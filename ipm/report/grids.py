"""A table of a run, edited for a reader: plain names, intervals, and as many digits as each error allows."""

import re
from collections.abc import Iterable

import numpy as np
import pandas as pd

from ipm.report.glossary import Glossary
from ipm.report.numbers import cell, fixed, places_for, rounded
from ipm.results.summaries import SUMMARY_COLUMNS, chance, decimals

_NAMING = ("quantity", "parameter", "measure")
_IN_WORDS = (*_NAMING, "source", "check")
_PLACES = {"r_hat": 3, "ess_bulk": 0, "ess_tail": 0, "p_value": 2, "pareto_k": 2, "inside_95": 2}
_BY_MC_SE = ("value", "shift", "log_evidence", "mc_se")
_LABELLING = re.compile(r"(.*_)?(year|years|time|id|occasion)|last_known_alive")
_NUMERIC = re.compile(r"(under |over )?[-+]?[\d∞][\d,.e+-]*%?( (±|to|\().*)?")
_WIDTH_IN_SDS = 3.92


def edited(table: pd.DataFrame, glossary: Glossary, percent: bool = False) -> pd.DataFrame:
    """All text. `percent` says that the estimates are fractions, where the rows do not name their quantities."""
    table = table.reset_index(drop=True).dropna(axis="columns", how="all") if len(table) else table
    naming = next((column for column in _NAMING if column in table), None)
    names = table[naming].astype(str) if naming else pd.Series("", index=table.index)
    percents = names.map(glossary.is_percent) if naming else pd.Series(percent, index=table.index)
    texts = {
        str(column): _column(table, str(column), glossary, percent and column in SUMMARY_COLUMNS)
        for column in table
    }
    headings = {column: glossary.label(column) for column in texts}
    for prefix in (c.removesuffix("lower") for c in list(texts) if c.endswith("lower")):
        if {f"{prefix}median", f"{prefix}upper"} <= texts.keys():
            texts |= _estimates(table, prefix, names, percents)
            del texts[f"{prefix}upper"]
            headings[f"{prefix}lower"] = "95% interval"
            if prefix:
                whole = glossary[prefix.rstrip("_")].words
                headings |= {prefix + part: f"{whole}, {part}" for part in ("mean", "median")}
            else:
                texts.pop("mean", None)
    if {"median", "lower", "sd"} <= texts.keys():
        order = [column for column in texts if column != "sd"]
        order.insert(order.index("lower") + 1, "sd")
        texts = {column: texts[column] for column in order}
        headings["median"] = "Median" if all(texts["lower"]) else "Median or value"
    shown = [column for column in texts if any(texts[column]) or not len(table)]
    return pd.DataFrame({column: texts[column] for column in shown}).set_axis(
        [headings[column] for column in shown], axis="columns"
    )


def by_error(
    table: pd.DataFrame, columns: Iterable[str], errors: pd.Series, glossary: Glossary
) -> pd.DataFrame:
    """Those columns as text, each row in the unit of its quantity and to the digits that its error allows."""

    def text(value: float, error: float, quantity: str) -> str:
        percent = glossary.is_percent(quantity)
        return fixed(value, decimals(error), percent) if error > 0 else rounded(value, percent)

    return table.assign(
        **{column: list(map(text, table[column], errors, table["quantity"])) for column in columns}
    )


def is_numeric(texts: pd.Series) -> bool:
    """Whether a column of text is to be set flush right."""
    filled = [text for text in texts if text]
    return 2 * sum(bool(_NUMERIC.fullmatch(text)) for text in filled) > len(filled)


def _column(table: pd.DataFrame, name: str, glossary: Glossary, percent: bool) -> list[str]:
    """A column of numbers has one number of decimals."""
    values = table[name]
    if name in _IN_WORDS:
        return [glossary.label(str(value)) for value in values]
    if pd.api.types.is_bool_dtype(values) or not pd.api.types.is_numeric_dtype(values):
        return ["" if pd.isna(value) else cell(value) for value in values]
    numbers = values.to_numpy(float, na_value=np.nan)
    if _LABELLING.fullmatch(name):
        return ["" if np.isnan(number) else f"{number:.10g}" for number in numbers]
    percent = percent or glossary.is_percent(name)
    finite = numbers[np.isfinite(numbers)]
    measured = re.sub(r"_(mc_se|se)$", "", name)
    errors = next(
        (
            table[e]
            for e in (f"{measured}_mc_se", f"{measured}_se", *["mc_se"] * (name in _BY_MC_SE))
            if e in table
        ),
        None,
    )
    if name in _PLACES:
        places = _PLACES[name]
    elif (finite % 1 == 0).all():
        places = 0
    elif errors is not None and pd.api.types.is_numeric_dtype(errors) and (errors > 0).any():
        places = decimals(errors[errors > 0].median())
    else:
        places = 3 if percent else min(places_for(np.quantile(np.abs(finite[finite != 0]), 0.75)), 6)
    return [fixed(number, places, percent) for number in numbers]


def _estimates(
    table: pd.DataFrame, prefix: str, names: pd.Series, percents: pd.Series
) -> dict[str, list[str]]:
    """The rows of one variable share their decimals. A single figure has no interval and no SD."""
    lower, upper = (table[prefix + end].astype(float) for end in ("lower", "upper"))
    errors = (upper - lower) / _WIDTH_IN_SDS
    varies = errors > 0
    typical = errors.where(varies).groupby(names.str.replace(r"\[.*", "", regex=True)).transform("median")
    places = typical.fillna(0).map(decimals)
    if names.is_unique:  # a small fall must not read as no change
        median = table[prefix + "median"].astype(float)
        places += (median != 0) & (median.abs() < 0.5 * 10.0**-places)

    def texts(column: str) -> list[str]:
        rows = zip(table[column].astype(float), places, percents, strict=True)
        return [fixed(*row) for row in rows]

    columns = [prefix + part for part in ("mean", "sd", "median")] + ["full_median", "observed"] * (
        not prefix
    )
    found = {column: texts(column) for column in columns if column in table}
    ends = zip(texts(prefix + "lower"), texts(prefix + "upper"), strict=True)
    found[prefix + "lower"] = [f"{low} to {high}" if low else "" for low, high in ends]
    for row in np.flatnonzero(~varies & ~(table.get(prefix + "sd", errors) > 0)):
        for column in found.keys() & {prefix + "sd", prefix + "lower"}:
            found[column][row] = ""
        value = float(table[prefix + "median"][row])
        is_chance = percents[row] and names[row].startswith("p_")
        if names[row].endswith("_met"):
            found[prefix + "median"][row] = cell(bool(value))
        elif np.isnan(typical[row]) and np.isfinite(value):
            found[prefix + "median"][row] = chance(value) if is_chance else rounded(value, percents[row])
    return found
