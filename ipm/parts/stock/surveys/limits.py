"""Confidence limits in place of a CV: which columns hold them, at what level, and the SE that they imply."""

import re
from collections.abc import Sequence
from dataclasses import replace
from statistics import NormalDist

import numpy as np
import pandas as pd

from ipm.cautions import Caution
from ipm.config.reading import Source
from ipm.data import Column, Table, listed, quoted, read_table
from ipm.errors import InputError

_LIMIT = r"(?:c[ilb]s?|cri|hpdi?|hdi|conf(?:idence)?|cred(?:ible)?|int(?:erval)?|lim(?:it)?s?|bounds?)"
_FILLER = (
    rf"(?:{_LIMIT}|pct|percent(?:ile)?|quantile|of|the|est(?:imate)?|abund(?:ance)?|nhat|log|normal|[nqpx])*"
)
_HEADERS = {
    "lower": re.compile(rf"{_FILLER}(?:l|lo|low|lower|lwr|ll|lb|inf|min){_FILLER}"),
    "upper": re.compile(rf"{_FILLER}(?:u|up|upp|upper|upr|ul|ub|sup|max|h|hi|high|higher){_FILLER}"),
    "interval": re.compile(rf"{_FILLER}{_LIMIT}{_FILLER}"),
}
_NOT_LIMITS = re.compile(r"n?(min|max)n?|[luh]|nh")
"""With no level beside them these are other things, such as the N_min of a stock assessment report."""
_NUMBER = r"-?(?:\d{1,3}(?:,\d{3})+|\d+)(?:\.\d+)?"
_BOTH_LIMITS = re.compile(rf"[(\[]?\s*({_NUMBER})\s*(?:[-–—;:]|to|,\s)\s*({_NUMBER})\s*[)\]]?")
_OFF_CENTRE = 0.15
"""An estimate this share of its interval from both kinds of centre suits neither."""


def read_with_limits(source: Source, columns: Sequence[Column]) -> Table:
    """The table, with an `se` worked out for each estimate that has limits and no other error."""
    chosen = {name: title for name, title in source.options.columns.items() if name in _HEADERS}
    table = read_table(source, [*columns, *(Column(name, "text", missing=True) for name in chosen)])
    errors = table.frame.reindex(columns=["cv", "se"])
    lacking = table.frame["estimate"].notna() & errors.isna().all(axis=1)
    titles = _titles(table, source, chosen) if lacking.any() else {}
    if not titles:
        return table
    named = source.options.model_copy(update={"columns": source.options.columns | titles})
    limits = [Column(name, "text" if name == "interval" else "number", missing=True) for name in titles]
    table = read_table(replace(source, options=named), [*columns, *limits])
    if "interval" in titles:
        table.frame[["lower", "upper"]] = [
            _split(table, i) if lacking[i] else (np.nan,) * 2 for i in lacking.index
        ]
    rows = table.frame[lacking].dropna(subset=["lower", "upper"], how="all")
    if len(rows):
        table.frame["se"] = errors["se"].fillna(_standard_errors(table, source, rows, titles))
    return table


def _figure(title: str) -> float | None:
    """The percentage in a header: 90 in 'lcl90' and '0.9 CI', and 2.5 in 'q2_5' and 'q025'."""
    found = re.search(r"\d+(?:[._,]\d+)?", title)
    if not found:
        return None
    figure = float({"025": "2.5", "975": "97.5"}.get(found[0], re.sub("[_,]", ".", found[0])))
    figure = round(100 * figure, 6) if 0 < figure < 1 and "%" not in title else figure
    return figure if 0 < figure < 100 else None


def _role(title: str) -> str | None:
    letters, figure = re.sub(r"[\W\d_]", "", title.casefold()), _figure(title)
    if figure is None and _NOT_LIMITS.fullmatch(letters):
        return None
    for role in ("lower", "upper"):
        if _HEADERS[role].fullmatch(letters):
            return role
    if figure is not None and figure != 50 and re.fullmatch(_FILLER, letters):
        return "low quantile" if figure < 50 else "high quantile"
    return "interval" if _HEADERS["interval"].fullmatch(letters) else None


def _titles(table: Table, source: Source, chosen: dict[str, str]) -> dict[str, str]:
    """The headers of the lower and upper limits, or of the one column that holds both; or none."""
    if "interval" in chosen:
        return {"interval": chosen["interval"]}
    found: dict[str | None, list[str]] = {}
    for title in table.header:
        if title not in source.options.columns.values():
            found.setdefault(_role(title), []).append(title)
    found |= {name: [title] for name, title in chosen.items()}
    lower, upper = (
        found.get("lower") or found.get("low quantile"),
        found.get("upper") or found.get("high quantile"),
    )
    both = found.get("interval") or found.get("high quantile")
    candidates = {"lower": lower, "upper": upper} if lower and upper else {"interval": both} if both else {}
    if len(candidates) == 2 and len(lower or ()) > 1:
        # Of several levels, the usual one.
        usual = {
            name: [t for t in titles if _figure(t) in (95, 2.5, 97.5)] for name, titles in candidates.items()
        }
        candidates = usual if all(usual.values()) else candidates
    for name, titles in candidates.items():
        if len(titles) > 1:
            problem = f"more than one column could be the {name} limit: {listed(map(quoted, titles))}"
            raise InputError(problem, table.path, f"Choose one in {source.setting('columns')}.{name}.")
    return {name: titles[0] for name, titles in candidates.items()}


def _level(table: Table, titles: dict[str, str]) -> float | None:
    """The confidence level, in percent, if the headers give one."""
    figures = [figure for figure in map(_figure, titles.values()) if figure is not None]
    if not figures:
        return None
    if len(figures) == 2 and figures[0] < 50 and np.isclose(sum(figures), 100):
        return figures[1] - figures[0]
    if len(set(figures)) == 1 and figures[0] >= 50:
        return figures[0]
    problem = f"the level of the limits {listed(map(quoted, titles.values()))} is not clear"
    raise InputError(problem, table.path, "Put it in both headers, as in lower_90 and upper_90.")


def _split(table: Table, i: int) -> tuple[float, float]:
    cell = table.frame["interval"][i]
    if pd.isna(cell):
        return np.nan, np.nan
    if not (found := _BOTH_LIMITS.fullmatch(cell)):
        mend = "Write them as 316-559, or in two columns, lcl and ucl."
        raise table.error(i, f"{quoted(cell)} is not a lower and an upper limit", mend)
    lower, upper = (float(number.replace(",", "")) for number in found.groups())
    return lower, upper


def _standard_errors(table: Table, source: Source, rows: pd.DataFrame, titles: dict[str, str]) -> pd.Series:
    """Normal limits have the estimate as their mean, and lognormal ones as their geometric mean."""
    estimate, lower, upper = (rows[name] for name in ("estimate", "lower", "upper"))
    for i in rows.index[lower.isna() | upper.isna()]:
        raise table.error(i, "the estimate has only one of its limits", "Give both, or a cv.")
    for i in rows.index[(estimate < lower) | (estimate >= upper)]:
        problem = f"the estimate, {estimate[i]:g}, is not between its limits, {lower[i]:g} and {upper[i]:g}"
        raise table.error(i, problem, "Correct one of the three.")
    level = _level(table, titles)
    reach, width = NormalDist().inv_cdf(0.5 + (level or 95) / 200), upper - lower
    positive = lower.where(lower > 0)
    off_normal = (estimate - (lower + upper) / 2).abs().mask(lower == 0, 0) / width
    off_lognormal = ((estimate - np.sqrt(positive * upper)).abs() / width).fillna(1)
    # Where rounding could tip a row either way, the two give the same CV, and it goes with the rest.
    lead = off_normal - off_lognormal
    lognormal = lead.where(lead.abs() > 0.02, lead[lower > 0].sum()) > 0

    normal_se = (width / 2).mask(lower == 0, upper - estimate) / reach
    lognormal_se = estimate * np.sqrt(np.expm1((np.log(upper / positive) / (2 * reach)) ** 2))
    shapes = {"lognormal": rows["year"][lognormal], "normal": rows["year"][~lognormal]}
    used = {shape: years for shape, years in shapes.items() if len(years)}
    which = " and ".join(shape + f" in {listed(years)}" * (len(used) > 1) for shape, years in used.items())
    table.notes.append(
        f"{table.path.name}: worked out the CV from {' and '.join(map(quoted, titles.values()))}, taken as "
        f"{level or 95:g}% confidence limits. They lie about the estimates as {which} limits do."
        + " For another level, put it in the headers, as in lcl_90."
        * (level is None)
    )
    if odd := [table.rows[i] for i in rows.index[np.minimum(off_normal, off_lognormal) > _OFF_CENTRE]]:
        message = (
            f"{table.path.name}, row {listed(odd)}: the limits lie unevenly about the estimate, on the plain "
            "and on the log scale, so the CV worked out from them is rough. Check the row, or give its cv."
        )
        table.cautions.append(Caution.of("data", f"{source.key}.limits", message))
    return lognormal_se.where(lognormal, normal_se)
