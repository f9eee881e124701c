"""The figures and page of a comparison."""

from pathlib import Path

import numpy as np
import pandas as pd

from ipm.models.charts import Band, Chart, Histogram, Layer, Panel, Points
from ipm.report.figures import read_figures, write_figures
from ipm.report.page import Block, Facts, Grid, Notice, write_page
from ipm.report.run_page import notices
from ipm.report.tables import by_scenario
from ipm.runs.run import Run

_RECENT_YEARS = 25
_MOST_PANELS = 24


def write_comparison(
    runs: dict[str, Run],
    draws: dict[str, dict[str, np.ndarray]],
    tables: dict[str, pd.DataFrame],
    warnings: list[str],
    folder: Path,
) -> None:
    shifts = tables["shifts"]
    moved = set(shifts["quantity"][shifts["beyond_error"]])
    write_figures([c for c in (_abundance(runs, moved), _parameters(draws, moved)) if c.panels], folder)
    summary: list[Block] = [Notice("warning", "Warnings", warnings)] if warnings else []
    for label, run in runs.items():
        summary += [Facts([(label, str(run.path)), *((h.label, h.text) for h in run.manifest.headlines)])]
        summary += notices(run.manifest)
    caption = (
        "Posterior means against the first run's, largest shifts first. Marked rows moved by more than Monte Carlo "
        "error can explain."
    )
    ranked = shifts.sort_values(["beyond_error", "shift_in_sd"], key=abs, ascending=False)
    loo = {
        "loo": "Expected log predictive density by leave-one-out cross-validation. Higher is better; a difference "
        "within two of its standard errors is weak evidence.",
        "loo_by_source": "The same, by data source.",
    }
    changes = tables["changes"]
    sections: dict[str, list[Block]] = {
        "Summary": summary,
        "What changed": [Grid("Against the first run.", changes) if len(changes) else "Nothing."],
        "What moved": [*read_figures(folder), Grid(caption, ranked, ranked["beyond_error"])],
        "Cross-validation": [Grid(text, tables[name]) for name, text in loo.items() if name in tables],
    }
    write_page(folder / "report.html", "Comparison", ", ".join(runs), sections)


def _abundance(runs: dict[str, Run], moved: set[str]) -> Chart:
    by_title: dict[str, list[Layer]] = {}
    for colour, (label, run) in enumerate(runs.items()):
        for column, part in by_scenario(run.posterior) if "N" in run.posterior else ():
            if not np.isfinite(part["N"].values).all():
                continue
            suffix = f" in {column['scenario']}" if column else ""
            firsts = {suffix.strip(): 0} if column else {"All years": 0, "Recent": -_RECENT_YEARS}
            for title, first in firsts.items():
                years = part["year"].values[first:]
                band = Band.of(years, part["N"].values[..., first:], label, colour)
                by_title.setdefault(title, []).append(band)
                marked = np.array([f"N[{year}]{suffix}" in moved for year in years])
                if colour and marked.any():
                    by_title[title].append(
                        Points(years[marked], np.asarray(band.middle)[marked], colour=colour)
                    )
    caption = (
        "Abundance: medians and 95% intervals. Dots mark years that moved by more than Monte Carlo error."
    )
    return Chart(
        "abundance", caption, [Panel(layers, "Year", "Animals", t) for t, layers in by_title.items()]
    )


def _parameters(draws: dict[str, dict[str, np.ndarray]], moved: set[str]) -> Chart:
    panels = []
    names = [name for name in next(iter(draws.values())) if not name.startswith("N[")]
    for name in [name for name in names if "[" not in name] or names:
        having = [(i, label, own[name]) for i, (label, own) in enumerate(draws.items()) if name in own]
        layers = [Histogram(values, label, i) for i, label, values in having if np.ptp(values) > 0]
        if len(having) > 1 and layers:
            panels.append(Panel(layers, name, "Density", "Moved" if name in moved else ""))
    caption = "Posteriors of the parameters. 'Moved' marks a shift larger than Monte Carlo error."
    return Chart("parameters", caption, panels[:_MOST_PANELS])
