"""Which cells of a header name occasions: dates, years, surveys within years, or numbers."""

import re
from collections import defaultdict
from typing import Literal, NamedTuple

from ipm.data.files.cells import LONGEST_NAME, name_key
from ipm.data.histories.columns import ID_ALIASES
from ipm.data.tables.dates import is_date, month_named
from ipm.data.tables.values import split_year

_SEASONS = "spring|summer|autumn|fall|winter|wet|dry|early|late"
_MONTH = r"(?:jan|feb|mar|apr|may|jun|jul|aug|sep|oct|nov|dec)[a-z]{0,6}"
_YEAR = r"(?P<period>1[7-9]\d\d|2\d\d\d)"
_YEAR_AND_SURVEY = tuple(
    re.compile(pattern, re.ASCII | re.IGNORECASE)
    for pattern in (
        rf"(?P<prefix>)(?P<survey>{_MONTH}|{_SEASONS})[\W_]*{_YEAR}",
        rf"(?P<prefix>\D*){_YEAR}(?:[.,]0+|[-/–]\d{{4}})?",
        rf"(?P<prefix>\D*){_YEAR}(?:[-/–]\d\d(?=\D))?(?:\D{{1,12}}|(?=[01]\d$))(?P<survey>\d{{1,3}})\)?",
        rf"(?P<prefix>\D*){_YEAR}[\W_]*(?P<survey>{_MONTH}|{_SEASONS}|[a-z]|[ivx]+)",
        rf"(?P<prefix>\D*)(?P<survey>\d\d?)\D{{1,6}}{_YEAR}",
        rf"(?P<prefix>\D*){_YEAR}(?:[-/–]\d\d(?:\d\d)?)?(?P<suffix>\D+)",
    )
)
_TWO_NUMBERS = re.compile(r"(?P<prefix>\D*)(?P<period>\d\d?)\D{1,12}(?P<survey>\d\d?)", re.ASCII)
_NUMBER = re.compile(r"(?P<prefix>\D*)(?P<period>\d{1,3})\]?", re.ASCII)
_YEAR_PREFIXES = ("x", "y", "yr", "year")
_SHORT_OCCASION = re.compile(
    rf"(q|qtr|quarter|month|week|wk|day)[\W_]*\d+|({_MONTH}|{_SEASONS})[\W_]*\d*", re.IGNORECASE
)


class Label(NamedTuple):
    """A label has a year or a number as its `period`. Its `survey` is what follows that, or the whole of a date."""

    period: int
    survey: str = ""

    @property
    def number(self) -> int | None:
        """This is the number of the survey, or that of its month."""
        return int(self.survey) if self.survey.isdigit() else month_named(self.survey)


class Labels(NamedTuple):
    kind: Literal["dates", "years", "numbers"]
    by_position: dict[int, Label]


def occasion_labels(cells: list[str]) -> Labels:
    """Return the largest family of names, such as X1994, 2011_1, 2011-07-14 or t3. It may be empty."""
    cells = [cell[:LONGEST_NAME] for cell in cells]
    texts = [re.sub(r"^(x|d|date|survey|s)[ _.]?(?=\d)", "", cell, flags=re.IGNORECASE) for cell in cells]
    dates = {i: Label(0, text) for i, text in enumerate(texts) if is_date(text)}
    years = _largest_family(cells, _YEAR_AND_SURVEY)[1]
    if len(dates) > 1 and len(dates) >= len(years):
        return Labels("dates", dates)
    return Labels("years", years) if years else Labels("numbers", _primaries(cells) or _numbers(cells))


def are_split_years(titles: list[str]) -> bool:
    """Say whether every title names a season that spans two years, as 2006/07 and R's X2006.07 do."""
    seasons = (re.search(r"(\d{4})\D{1,3}(\d+)", title) for title in titles)
    return all(season and split_year(f"{season[1]}/{season[2]}") for season in seasons)


def short_occasions(titles: list[str]) -> str:
    """Return the first of the titles, if most name quarters, months, weeks or days."""
    short = [title for title in titles if _SHORT_OCCASION.fullmatch(title)]
    return short[0] if 2 * len(short) > len(titles) else ""


def _largest_family(cells: list[str], patterns: tuple[re.Pattern[str], ...]) -> tuple[str, dict[int, Label]]:
    """Return the commonest words about the figures, as in seen_2011 or 2011_seen, and the labels that have them."""
    families: dict[str, dict[int, Label]] = defaultdict(dict)
    for position, cell in enumerate(cells):
        if match := next(filter(None, (pattern.fullmatch(cell) for pattern in patterns)), None):
            prefix = name_key(match["prefix"])
            prefix = "" if patterns is _YEAR_AND_SURVEY and prefix in _YEAR_PREFIXES else prefix
            prefix += name_key(match.groupdict().get("suffix", ""))
            families[prefix][position] = Label(int(match["period"]), match.groupdict().get("survey", ""))
    prefix, family = max(families.items(), key=lambda item: (len(item[1]), not item[0]), default=("", {}))
    return prefix, family if len(family) > 1 else {}


def _primaries(cells: list[str]) -> dict[int, Label]:
    """Find titles such as p1s1 or 1.1. They must count up from 1, or they could be an animal's measurements."""
    family = _largest_family(cells, (_TWO_NUMBERS,))[1]
    pairs = {(label.period, int(label.survey)) for label in family.values()}
    counting = all(survey == 1 or (period, survey - 1) in pairs for period, survey in pairs)
    return family if counting and len(pairs) > max(3, len(dict(pairs))) else {}


def _numbers(cells: list[str]) -> dict[int, Label]:
    prefix, family = _largest_family(cells, (_NUMBER,))
    numbers = [label.period for label in family.values()]
    if prefix or not family:
        return family
    # Bare numbers could be an animal with a stray value.
    counting = numbers == list(range(numbers[0], numbers[0] + len(numbers)))
    titled = any(name_key(cell) in ("id", *map(name_key, ID_ALIASES)) for cell in cells)
    return family if counting and (titled or sum(number > 1 for number in numbers) > 1) else {}
