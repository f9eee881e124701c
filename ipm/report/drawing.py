"""Draw a chart as a PNG, in the one style that every figure has."""

import io
import itertools
import math
import textwrap
import threading
import warnings

import matplotlib as mpl
import numpy as np
from matplotlib.artist import Artist
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.ticker import MaxNLocator

from ipm.models.charts import Band, Bars, Chart, Histogram, Layer, Line, Panel, Points

# Okabe and Ito's colour-blind-safe set. Past its end, line styles tell series apart.
PALETTE = ("#0072B2", "#D55E00", "#009E73", "#CC79A7", "#E69F00", "#56B4E9", "#555555")
_LINE_STYLES = ("-", "--", ":", "-.")
_STYLE: dict = {
    "font.size": 9,
    "axes.titlesize": 9,
    "axes.spines.top": False,
    "axes.spines.right": False,
    "axes.formatter.useoffset": False,
    "legend.frameon": False,
    "legend.fontsize": 8,
    "text.parse_math": False,
    "text.usetex": False,
}
_WIDTH = 8.0
_ONE_AT_A_TIME = threading.Lock()


def draw(chart: Chart) -> bytes:
    count = len(chart.panels)
    columns = 1 if count == 1 else 2 if count in (2, 4) else 3 if count <= 15 else 4
    rows = math.ceil(count / columns)
    height = {1: 4.0, 2: 3.0, 3: 2.1, 4: 1.7}[columns] * rows
    with _ONE_AT_A_TIME, mpl.rc_context(_STYLE), warnings.catch_warnings():
        warnings.filterwarnings("ignore", "Glyph .* missing")
        figure = Figure(figsize=(_WIDTH, height + 0.4), layout="constrained")
        entries: dict[str, Artist] = {}
        for i, panel in enumerate(chart.panels):
            axes = figure.add_subplot(rows, columns, i + 1)
            own = _draw_panel(axes, panel, columns)
            if count in (2, 4) and own and not chart.shared_y:
                axes.legend(own.values(), own.keys())
            else:
                entries = entries | {label: handle for label, handle in own.items() if label not in entries}
        if chart.shared_y:
            limits = [axes.get_ylim() for axes in figure.axes]
            for axes in figure.axes:
                axes.set_ylim(float(np.min(limits)), float(np.max(limits)))
        if entries:
            across = max(1, min(6, 100 // (max(map(len, entries)) + 8)))
            figure.legend(entries.values(), entries.keys(), loc="outside lower center", ncols=across)
        buffer = io.BytesIO()
        figure.savefig(buffer, format="png", dpi=130, metadata={"Software": None})
    return buffer.getvalue()


def _draw_panel(axes: Axes, panel: Panel, columns: int) -> dict[str, Artist]:
    """Returns the legend's entries."""
    entries, next_colour = {}, itertools.count()
    for layer in panel.layers:
        index = layer.colour
        if index is None and not isinstance(layer, Points):
            index = next(next_colour)
        handle = _draw_layer(axes, layer, index)
        if layer.label:
            entries[layer.label] = handle
    for i, (label, level) in enumerate(panel.levels.items()):
        style = _LINE_STYLES[(i + 1) % len(_LINE_STYLES)]
        entries[label] = axes.axhline(level, color="#333333", linewidth=0.8, linestyle=style)
    wrap = 100 // columns
    axes.set(xlabel=panel.x_label, title=textwrap.fill(panel.title, wrap))
    axes.set_ylabel(textwrap.fill(panel.y_label, max(wrap // 2 + 12, 22)))
    if panel.from_zero:
        axes.set_ylim(bottom=0)
    _tidy_ticks(axes, panel, columns)
    return entries


def _tidy_ticks(axes: Axes, panel: Panel, columns: int) -> None:
    xs = [np.asarray(layer.x) for layer in panel.layers if not isinstance(layer, Histogram)]
    if any(x.dtype.kind in "USO" for x in xs):
        axes.set_xlim(-0.6, len(axes.get_xticks()) - 0.4)
        if sum(len(str(label)) + 2 for label in max(xs, key=len)) > 100 // columns:
            axes.tick_params(axis="x", labelrotation=90)
        return
    whole = bool(xs) and all(x.dtype.kind in "iu" for x in xs)
    axes.xaxis.set_major_locator(MaxNLocator(max(3, 9 // columns), integer=whole, steps=[1, 2, 5, 10]))
    if not xs:
        axes.set_yticks([])


def _draw_layer(axes: Axes, layer: Layer, index: int | None) -> Artist:
    colour = "black" if index is None else PALETTE[index % len(PALETTE)]
    style = _LINE_STYLES[(index or 0) // len(PALETTE) % len(_LINE_STYLES)]
    match layer:
        case Band():
            axes.fill_between(layer.x, layer.lower, layer.upper, color=colour, alpha=0.2, linewidth=0)
            return axes.plot(layer.x, layer.middle, color=colour, linestyle=style)[0]
        case Line():
            width = 0.5 if np.size(layer.x) > 300 else 1.4
            style = "--" if layer.dashed else style
            return axes.plot(layer.x, layer.y, color=colour, linestyle=style, linewidth=width)[0]
        case Points():
            if layer.lower is not None:
                axes.vlines(layer.x, layer.lower, layer.upper, color=colour, linewidth=0.9, alpha=0.8)
            return axes.plot(layer.x, layer.y, "o", color=colour, markersize=3.5)[0]
        case Bars():
            return axes.bar(layer.x, layer.y, color=colour, alpha=0.8)[0]
        case Histogram():
            values = np.ravel(layer.values)
            density, edges = np.histogram(values[np.isfinite(values)], bins=30, density=True)
            return axes.stairs(density, edges, fill=True, color=colour, alpha=0.5)
