"""An HTML page from plain blocks: one file, with its figures inside and all text escaped."""

import base64
import math
from collections.abc import Sequence
from dataclasses import dataclass
from pathlib import Path

import numpy as np
import pandas as pd
from jinja2 import Environment, FileSystemLoader, StrictUndefined

from ipm.files import replace_file
from ipm.report.figures import Picture

_MOST_ROWS = 400


@dataclass(frozen=True)
class Notice:
    """A boxed message. `tone` is good, warning or bad."""

    tone: str
    text: str
    items: Sequence[str] = ()


@dataclass(frozen=True)
class Facts:
    pairs: Sequence[tuple[str, str]]


@dataclass(frozen=True)
class Grid:
    """A table. Rows whose `marked` is true are highlighted."""

    caption: str
    table: pd.DataFrame
    marked: pd.Series | None = None


Block = str | Notice | Facts | Grid | Picture


def cell(value: object, column: str = "") -> str:
    """A value as a reader wants it: three or four figures, and nothing for a missing one."""
    if isinstance(value, bool | np.bool_):
        return "yes" if value else "no"
    if value is None or not isinstance(value, float | np.floating):
        return "" if value is None else str(value)
    value = float(value)
    if not math.isfinite(value):
        return "" if math.isnan(value) else str(value)
    if column == "r_hat":
        return f"{value:.3f}"
    if abs(value) >= 1000 or column.startswith("ess"):
        return f"{value:.0f}" if "year" in column else f"{value:,.0f}"
    return f"{value:z.4g}" if abs(value) >= 10 else f"{value:z.3g}"


def _rows(grid: Grid) -> list[tuple[bool, list[str]]]:
    marked = np.zeros(len(grid.table), bool) if grid.marked is None else np.asarray(grid.marked)
    rows = grid.table.head(_MOST_ROWS).itertuples(index=False)
    columns = [str(name) for name in grid.table.columns]
    return [(marked[i], list(map(cell, row, columns))) for i, row in enumerate(rows)]


def write_page(path: Path, title: str, subtitle: str, sections: dict[str, list[Block]]) -> None:
    """Sections without blocks are left out."""
    environment = Environment(
        loader=FileSystemLoader(Path(__file__).parent / "templates"),
        autoescape=True,
        undefined=StrictUndefined,
        trim_blocks=True,
        lstrip_blocks=True,
    )
    html = environment.get_template("page.html").render(
        title=title,
        subtitle=subtitle,
        sections={heading: blocks for heading, blocks in sections.items() if blocks},
        kind=lambda block: type(block).__name__,
        rows=_rows,
        is_numeric=pd.api.types.is_numeric_dtype,
        base64=lambda content: base64.b64encode(content).decode(),
        most_rows=_MOST_ROWS,
    )
    replace_file(path, html.encode(errors="replace"))
