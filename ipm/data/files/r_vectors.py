"""One of R's vectors is turned into text cells here, with what R knows of its type.

R keeps most types as plain numbers with attributes: a factor, a labelled column, a date, a time and a 64-bit integer
are all vectors of numbers. Read without the attributes, each would give numbers that look right and are not.
"""

from __future__ import annotations

import datetime
import zoneinfo
from collections.abc import Callable
from typing import TYPE_CHECKING, Any, TypeAlias

import numpy as np
import pandas as pd

from ipm.data.files.cells import Level, Stored, Unzoned, tidied

if TYPE_CHECKING:
    from rdata.parser import RObject

Convert: TypeAlias = "Callable[[RObject], Any]"
"""A function that makes a Python value of one of R's."""

_EXACT_INTEGERS = 2**53
_HOUR = 3600
_DAY = 24 * _HOUR
_FURTHEST_EAST = 13.5 * _HOUR
"""No zone's midnight is taken to be further ahead of UTC than this. New Zealand's is 13 hours ahead in summer."""


def entries_of(pairs: RObject | None) -> dict[str, RObject]:
    """Return a workspace or an object's attributes by name. R keeps both as a chain of named pairs."""
    entries = {}
    while pairs is not None and pairs.tag is not None:
        symbol = pairs.tag.referenced_object or pairs.tag
        entries[symbol.value.value.decode(errors="replace")], pairs = pairs.value
    return entries


def attributes_of(value: RObject) -> dict[str, RObject]:
    return entries_of(value.attributes)


def cells_of(vector: RObject, convert: Convert) -> list[str]:
    """Return the cells of a vector as write.csv would print them, but with dates in place of times."""
    attributes = attributes_of(vector)
    classes = convert(attributes["class"]) if "class" in attributes else ()
    kind = vector.info.type.name
    if "POSIXlt" in classes:
        return _calendar_days(vector, convert)
    if kind not in ("STR", "LGL", "INT", "REAL"):
        return ["NA"] * len(vector.value)  # a column of lists, such as geometries
    if "integer64" in classes:
        return _long_integers(vector)
    if "factor" in classes:
        return _factor(vector, convert)
    if "Date" in classes:
        return _days(_numbers(vector) * _DAY, datetime.UTC)
    if "POSIXct" in classes:
        return _times(vector, convert)
    return _labelled(vector, convert)


def _numbers(vector: RObject) -> np.ndarray:
    return np.ma.filled(np.ma.asarray(vector.value).astype(float), np.nan)


def _plain(vector: RObject, convert: Convert) -> list[str]:
    """Return the cells of a vector of text or numbers, whatever its attributes."""
    if vector.info.type.name == "STR":
        return ["NA" if item.value is None else tidied(str(convert(item))) for item in vector.value]
    return [_number_as_text(number) for number in _numbers(vector).tolist()]


def _number_as_text(number: float) -> str:
    if np.isnan(number):
        return "NA"
    if number.is_integer() and abs(number) < _EXACT_INTEGERS:
        return str(int(number))
    return Stored(number)


def _long_integers(vector: RObject) -> list[str]:
    """Read bit64's integers, which are stored in the bytes of doubles. The least of them stands for NA."""
    integers = np.ma.getdata(vector.value).astype(np.float64).view(np.int64)
    absent = np.iinfo(np.int64).min
    return ["NA" if integer == absent else str(integer) for integer in integers.tolist()]


def _factor(vector: RObject, convert: Convert) -> list[str]:
    labels = _plain(attributes_of(vector)["levels"], convert)
    levels = [label if label == "NA" else Level.of(label, label, rank) for rank, label in enumerate(labels)]
    return ["NA" if np.isnan(code) else levels[int(code) - 1] for code in _numbers(vector)]


def _labelled(vector: RObject, convert: Convert) -> list[str]:
    """Read a vector that may have labels and declared missing values, as haven gives those of SPSS and Stata.

    It is a factor if most of its values have a label. A measurement often has labels for one or two codes alone.
    """
    attributes = attributes_of(vector)
    cells = _without_declared_missing(vector, convert)
    labels = attributes.get("labels") or attributes.get("value.labels")
    if labels is None or "names" not in attributes_of(labels):
        return cells
    names = _plain(attributes_of(labels)["names"], convert)
    label_of_code = dict(zip(_plain(labels, convert), names, strict=True))
    codes = set(cells) - {"NA"}
    if 2 * len(codes & label_of_code.keys()) <= len(codes):
        return cells
    in_order = sorted(codes) if vector.info.type.name == "STR" else sorted(codes, key=float)
    levels = {code: Level.of(code, label_of_code.get(code, code), rank) for rank, code in enumerate(in_order)}
    return [levels.get(cell, cell) for cell in cells]


def _without_declared_missing(vector: RObject, convert: Convert) -> list[str]:
    attributes = attributes_of(vector)
    cells = _plain(vector, convert)
    if "na_values" in attributes:
        declared = set(_plain(attributes["na_values"], convert))
        cells = ["NA" if cell in declared else cell for cell in cells]
    if "na_range" in attributes and vector.info.type.name != "STR":
        low, high = _numbers(attributes["na_range"])
        cells = [
            "NA" if low <= number <= high else cell
            for cell, number in zip(cells, _numbers(vector), strict=True)
        ]
    return cells


def _calendar_days(vector: RObject, convert: Convert) -> list[str]:
    """Read what strptime returns: a list of fields, which count years from 1900 and months from 0."""
    names = _plain(attributes_of(vector)["names"], convert)
    fields = dict(zip(names, vector.value, strict=True))
    years, months, days = np.broadcast_arrays(*(_numbers(fields[name]) for name in ("year", "mon", "mday")))
    return [
        "NA" if np.isnan(year + month + day) else f"{1900 + year:04.0f}-{1 + month:02.0f}-{day:02.0f}"
        for year, month, day in zip(years, months, days, strict=True)
    ]


def _times(vector: RObject, convert: Convert) -> list[str]:
    """Return the day of each time in the column's own zone.

    With no zone, R uses that of the computer, which the file does not record. Dates that were turned into times all
    fall at one time of day, but for the hour of summer time. That is then taken to be midnight. Other times are
    taken in UTC. Either way the cells are marked, so that the reader of dates can say what was assumed.
    """
    seconds = _numbers(vector)
    zone = _zone(vector, convert)
    if zone:
        return _days(seconds, zone)
    time_of_day = (seconds[np.isfinite(seconds)] + _FURTHEST_EAST) % _DAY
    are_midnights = (
        time_of_day.size and np.ptp(time_of_day) <= _HOUR and not (time_of_day % (_HOUR / 4)).any()
    )
    in_utc = _days(seconds, datetime.UTC)
    days = _days(seconds + _FURTHEST_EAST, datetime.UTC) if are_midnights else in_utc
    assumed = "local midnights, whose days are later than in UTC" if days != in_utc else "in UTC"
    doubtful = not are_midnights or days != in_utc
    return [day if day == "NA" else Unzoned.of(day, assumed, doubtful) for day in days]


def _zone(vector: RObject, convert: Convert) -> datetime.tzinfo | None:
    """Return the time zone that a column names, or None if it names none that is known."""
    stated = attributes_of(vector).get("tzone")
    if stated is None:
        return None
    try:
        return zoneinfo.ZoneInfo(_plain(stated, convert)[0])
    except (LookupError, ValueError, OSError):
        return None


def _days(seconds: np.ndarray, zone: datetime.tzinfo) -> list[str]:
    finite = np.where(np.isfinite(seconds), seconds, np.nan)
    times = pd.to_datetime(finite, unit="s", utc=True).tz_convert(zone)
    return list(times.strftime("%Y-%m-%d").fillna("NA"))
