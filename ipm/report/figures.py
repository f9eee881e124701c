"""The figures/ folder: PNG files, and an index of their captions and alt text."""

import json
from collections.abc import Callable, Sequence
from pathlib import Path

from ipm.files import replace_file
from ipm.report.alt_text import alt_text
from ipm.report.document import Picture
from ipm.report.painter import paint
from ipm.results.charts import Chart
from ipm.runs.formats import write_json


class Figures:
    """Charts that may be drawn while the caller does other work. Any fault in them is raised only by `write`."""

    def __init__(self, make: Callable[[], Sequence[Chart]]) -> None:
        self._fault: Exception | None = None
        try:
            self._charts = make()
            self._pictures = paint(self._charts)
        except Exception as fault:
            self._fault = fault

    def write(self, folder: Path) -> None:
        if self._fault:
            raise self._fault
        index = {}
        for chart, png in zip(self._charts, self._pictures(), strict=True):
            replace_file(folder / "figures" / f"{chart.name}.png", png)
            index[chart.name] = {"caption": chart.caption, "alt": alt_text(chart), "section": chart.section}
        write_json(index, folder / "figures" / "index.json")


def write_figures(charts: Sequence[Chart], folder: Path) -> None:
    Figures(lambda: charts).write(folder)


def read_figures(folder: Path, alt: str = "") -> list[Picture]:
    """Those that are there: a page is still worth having without them. `alt` serves for any that has none."""
    try:
        index = json.loads((folder / "figures" / "index.json").read_bytes())
        files = {path.stem: path for path in (folder / "figures").glob("*.png")}
        return [
            Picture(name, **{"alt": alt} | entry, png=files[name].read_bytes())
            for name, entry in index.items()
            if name in files
        ]
    except (OSError, ValueError, TypeError, AttributeError):
        return []
