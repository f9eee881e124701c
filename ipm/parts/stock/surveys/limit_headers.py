"""The columns of a table that hold confidence limits, and their level, are recognised from the headers.

People head them in many ways: lcl and ucl, "Lower 90% CI", q2.5 and q97.5, or one column "95% CI" with both limits.
"""

import re

import numpy as np

from ipm.config.reading import Source
from ipm.data import Table, listed, quoted
from ipm.errors import InputError

ROLES = ("lower", "upper", "interval")
"""A column holds the lower limit, the upper limit, or both. These are also its names under `columns` in a config."""

# A header is matched by its letters alone. It may hold any of the words for a limit, and other words of no account.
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


def limit_headers(table: Table, source: Source, chosen: dict[str, str]) -> dict[str, str]:
    """Return the headers of the limits by role: the lower and the upper, or else the interval, or else nothing.

    `chosen` holds any that the config names, which win over those that are recognised.
    """
    if "interval" in chosen:
        return {"interval": chosen["interval"]}

    candidates = _candidates(table, chosen)
    for role, titles in candidates.items():
        if len(titles) > 1:
            problem = f"more than one column could be the {role} limit: {listed(map(quoted, titles))}"
            raise InputError(problem, table.path, f"Choose one in {source.setting('columns')}.{role}.")
    return {role: titles[0] for role, titles in candidates.items()}


def confidence_level(table: Table, titles: dict[str, str]) -> float | None:
    """Return the confidence level in percent, or None if the headers of the limits give none.

    They may give the level itself, as lcl90 does, or a pair of quantiles, as q5 and q95 do.
    """
    figures = [figure for figure in map(_percentage, titles.values()) if figure is not None]
    if not figures:
        return None
    if len(figures) == 2 and figures[0] < 50 and np.isclose(sum(figures), 100):
        return figures[1] - figures[0]
    if len(set(figures)) == 1 and figures[0] >= 50:
        return figures[0]
    problem = f"the level of the limits {listed(map(quoted, titles.values()))} is not clear"
    raise InputError(problem, table.path, "Put it in both headers, as in lower_90 and upper_90.")


def _candidates(table: Table, chosen: dict[str, str]) -> dict[str, list[str]]:
    """Return every header that could fill each role. If there are limits at several levels, keep those at 95%."""
    found: dict[str | None, list[str]] = {}
    for column in table.unread:
        found.setdefault(role_of(column.title), []).append(column.title)
    for role, title in chosen.items():
        found[role] = [title]

    lower = found.get("lower") or found.get("low quantile")
    upper = found.get("upper") or found.get("high quantile")
    if not (lower and upper):
        # With no low quantile beside it, a header such as "95% CI" names a whole interval.
        interval = found.get("interval") or found.get("high quantile")
        return {"interval": interval} if interval else {}

    usual_lower = [title for title in lower if _percentage(title) in (95, 2.5, 97.5)]
    usual_upper = [title for title in upper if _percentage(title) in (95, 2.5, 97.5)]
    if len(lower) > 1 and usual_lower and usual_upper:
        return {"lower": usual_lower, "upper": usual_upper}
    return {"lower": lower, "upper": upper}


def role_of(title: str) -> str | None:
    """Return what a header seems to name: one of `ROLES`, a "low quantile", a "high quantile", or None."""
    letters = re.sub(r"[\W\d_]", "", title.casefold())
    percentage = _percentage(title)
    if percentage is None and _NOT_LIMITS.fullmatch(letters):
        return None
    for role in ("lower", "upper"):
        if _HEADERS[role].fullmatch(letters):
            return role
    if percentage is not None and percentage != 50 and re.fullmatch(_FILLER, letters):
        return "low quantile" if percentage < 50 else "high quantile"
    return "interval" if _HEADERS["interval"].fullmatch(letters) else None


def _percentage(title: str) -> float | None:
    """Return the percentage in a header, if any: 90 in 'lcl90' and '0.9 CI', and 2.5 in 'q2_5' and 'q025'."""
    found = re.search(r"\d+(?:[._,]\d+)?", title)
    if not found:
        return None
    digits = re.sub("[_,]", ".", found[0])
    figure = float({"025": "2.5", "975": "97.5"}.get(digits, digits))
    is_fraction = 0 < figure < 1 and "%" not in title
    if is_fraction:
        figure = round(100 * figure, 6)
    return figure if 0 < figure < 100 else None
