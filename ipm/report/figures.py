"""The figures/ folder: PNG files, and an index of their captions and alt text."""

import json
from collections.abc import Iterable
from pathlib import Path

from ipm.files import replace_file
from ipm.models.charts import Chart
from ipm.report.alt_text import alt_text
from ipm.report.document import Picture
from ipm.runs.formats import write_json


def write_figures(charts: Iterable[Chart], folder: Path) -> None:
    from ipm.report.drawing import draw

    index = {}
    for chart in charts:
        replace_file(folder / "figures" / f"{chart.name}.png", draw(chart))
        index[chart.name] = {"caption": chart.caption, "alt": alt_text(chart), "section": chart.section}
    write_json(index, folder / "figures" / "index.json")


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
