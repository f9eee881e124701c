"""The keys that settle what a data file leaves ambiguous."""

from dataclasses import dataclass, field
from pathlib import Path
from typing import Annotated, Literal

from pydantic import Field, field_validator

from ipm.config.section import Section

HISTORY_OPTIONS = (
    "header",
    "id_column",
    "occasions",
    "cells",
    "m_array",
    "empty_cells",
    "empty_years",
    "ignore_ids",
    "groups",
)
"""The options that mean nothing for a table of anything but capture histories."""

SERIES_OPTIONS = ("series_columns", "cv_file", "repeats", "cv")
"""The options that mean nothing for capture histories."""

_Cell = str | float | bool


class ReadOptions(Section):
    """How to read one file. Whatever is left out is worked out from the file, or asked for."""

    encoding: str | None = Field(None, description="The text encoding, such as cp1252 or mac_roman.")
    delimiter: Literal["comma", "semicolon", "tab", "space"] | None = Field(
        None, description="What separates the cells of a row."
    )
    decimal: Literal["point", "comma"] | None = Field(
        None, description="The decimal mark. The other mark then separates thousands."
    )
    sheet: str | None = Field(
        None,
        description="The sheet to read from a workbook, or the object from an R file, as in bay$catch.",
    )
    columns: dict[str, str] = Field(
        {}, description="Columns that the file names otherwise, as in {estimate: N_hat}."
    )
    where: dict[str, Annotated[tuple[str, ...], Field(min_length=1)]] = Field(
        {},
        description="The rows to read, as in {Species: Grey dolphin}. A list gives several values of one column.",
    )
    ignore: tuple[str, ...] = Field(
        (), description="Columns that are left unread on purpose, with no caution."
    )
    series_columns: tuple[str, ...] = Field(
        (), description="A wide table: the columns that each hold one series, as in [Pups, Older]."
    )
    cv_file: Path | None = Field(
        None, description="A wide table: a second table of the same shape, which holds the CVs."
    )
    repeats: Literal["independent"] | None = Field(
        None, description="With independent, several estimates of one year all count."
    )
    split_year: Literal["first", "last"] | None = Field(
        None, description="Which year 2006/2007 is. Left out, the first."
    )
    cv: Literal["fraction", "percent"] | None = Field(
        None, description="Whether a CV of 43% is written 0.43 or 43."
    )
    date_order: Literal["day_first", "month_first", "year_first"] | None = Field(
        None, description="Whether 01/02/03 is 1 February 2003, 2 January 2003 or 3 February 2001."
    )
    header: bool | None = Field(None, description="Histories: whether the first row names the columns.")
    id_column: bool | None = Field(None, description="Histories: whether the first column names the animals.")
    occasions: int | None = Field(
        None, ge=1, le=500, description="Histories: their length, where a spreadsheet dropped leading zeros."
    )
    cells: Literal["counts"] | None = Field(
        None, description="Histories: with counts, the cells count sightings, and any count above 0 is one."
    )
    m_array: bool | None = Field(
        None,
        description="Histories: whether a bare matrix is an m-array. One with a header is known without it.",
    )
    empty_cells: Literal["not_seen", "missed"] | None = Field(
        None,
        description="Histories: whether an empty or NA cell is a 0, or a year the animal was not sought.",
    )
    empty_years: Literal["no_survey", "none_seen"] | None = Field(
        None,
        description="Histories: what it means when no animal at all was seen on an occasion. Left out, no_survey "
        "for plain yearly histories and lists of sightings.",
    )
    ignore_ids: tuple[str, ...] | None = Field(
        None,
        description="Histories: IDs whose rows are left out, such as Unknown. A closing * matches any ending.",
    )
    groups: int | None = Field(
        None, ge=1, le=1000, description="MARK files: how many frequencies come before any covariates."
    )

    @field_validator("ignore", "series_columns", "ignore_ids", mode="before")
    @classmethod
    def _one_or_several(cls, given: object) -> object:
        return (given,) if isinstance(given, str | int) else given

    @field_validator("where", mode="before", json_schema_input_type=dict[str, _Cell | list[_Cell]])
    @classmethod
    def _values_as_text(cls, given: object) -> object:
        """Each column takes one value or several. YAML makes a boolean of true, which is a word here."""
        if not isinstance(given, dict):
            return given
        where = {}
        for column, wanted in given.items():
            values = wanted if isinstance(wanted, list | tuple) else [wanted]
            where[column] = [str(value).lower() if isinstance(value, bool) else value for value in values]
        return where


@dataclass(frozen=True)
class Source:
    """A data file, the key under `data` that names it, and how to read it."""

    path: Path
    key: str
    options: ReadOptions = field(default_factory=ReadOptions)

    def setting(self, option: str) -> str:
        """The full config key of one of the options."""
        return f"data.read.{self.key}.{option}"
