"""The names of series. They end up in the names of parameters, and people spell them differently from file to file."""

import re

import pandas as pd

from ipm.data import Table, plain_name, quoted

LONE_SERIES = {"surveys": "surveys", "indices": "index", "counts": "counts", "removals": "removals"}
"""The name of the one series of a file that has no column `series`, by the file's key under `data`."""

_LONGEST_NAME = 100


def series_key(name: str) -> str:
    """Return what all spellings of one name have in common, so that "North Bay" matches "north_bay"."""
    return plain_name(name).replace("_", "")


def series_of_rows(table: Table, lone: str) -> pd.Series:
    """Return the name of each row's series, or `lone` for every row if the table has no column `series`.

    A name is refused if it has no letter or digit, or differs from another only in spelling.
    """
    if "series" not in table.frame:
        return pd.Series(lone, table.frame.index)
    first_spellings: dict[str, str] = {}
    for i, name in table.frame["series"].drop_duplicates().items():
        key = series_key(name)
        if not key:
            raise table.error(i, f"the series {quoted(name)} has no letter or digit", "Give it a name.")
        if key in first_spellings:
            problem = (
                f"the series {quoted(name)} differs only in spelling from {quoted(first_spellings[key])}"
            )
            raise table.error(i, problem, "Spell them alike, or give them different names.")
        first_spellings[key] = name
    return table.frame["series"].map(_fit_for_a_parameter)


def _fit_for_a_parameter(name: str) -> str:
    """Return a name with underscores in place of its spaces and of any punctuation but hyphens."""
    return re.sub(r"[^\w-]+", "_", name[:_LONGEST_NAME]).strip("_")
