"""Draw a diagram of boxes and arrows, in a layout in which no label can lie on another.

The boxes stand in one column. An arrow to the next box goes straight down, and one to the same box is a loop, and both
have their labels on the right. Every other arrow goes round by a lane on the left, and has its label over its last
stretch, which no lane crosses. Arrows with the same end and the same label share a lane. All lengths are in inches, and
heights are measured from the top.
"""

import textwrap
from collections.abc import Sequence
from dataclasses import dataclass, field

from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.patches import FancyArrowPatch, FancyBboxPatch
from matplotlib.path import Path

from ipm.results.charts import Box, Diagram

_WIDTH = 8.0
_LEFT = 3.3
_RIGHT = 5.2
_INNER_LANE = 0.9
_LETTER = 0.072
_LINE = 0.15
_LOOP = 0.3
_MARGIN = 0.12
_MOST_LINES = 4
_DARK_COLOURS = 4  # the first of the palette, in which text is legible
_INK = "#333333"


@dataclass
class _Lane:
    """The arrows from some boxes to one other. `ports` has the height at which the lane meets each of those boxes."""

    starts: list[int]
    end: int
    label: str
    ports: dict[int, float] = field(default_factory=dict)


def diagram_figure(diagram: Diagram, colours: Sequence[str]) -> Figure:
    loops = {}
    downward = {}
    by_end: dict[tuple[int, str], _Lane] = {}
    for arrow in diagram.arrows:
        if arrow.end == arrow.start:
            loops[arrow.start] = _wrapped(arrow.label, _WIDTH - _RIGHT - _LOOP - 0.2)
        elif arrow.end == arrow.start + 1:
            downward[arrow.start] = _wrapped(arrow.label, _WIDTH - (_LEFT + _RIGHT) / 2 - 0.2)
        else:
            lane = _Lane([], arrow.end, _wrapped(arrow.label, _LEFT - _INNER_LANE - 0.25))
            by_end.setdefault((arrow.end, arrow.label), lane).starts.append(arrow.start)
    lanes = sorted(by_end.values(), key=lambda lane: max(abs(start - lane.end) for start in lane.starts))

    figure = Figure(dpi=130)
    axes = figure.add_axes((0, 0, 1, 1))
    axes.set_axis_off()
    top = _MARGIN
    for place, box in enumerate(diagram.boxes):
        height = _place_ports(lanes, place, top) - top
        height = _draw_box(axes, box, top, max(height, _height(loops.get(place, "")) + 0.1), colours[0])
        if place in loops:
            _draw_loop(axes, top + height / 2, loops[place])
        top += height
        gap = max(0.42, _height(downward.get(place, "")) + 0.24)
        if place in downward:
            middle = (_LEFT + _RIGHT) / 2
            _draw_arrow(axes, [(middle, top), (middle, top + gap)], _INK)
            axes.text(middle + 0.1, top + gap / 2, downward[place], va="center")
        top += gap if place + 1 < len(diagram.boxes) else _MARGIN
    spacing = min(0.2, (_INNER_LANE - 0.1) / max(len(lanes), 1))
    for i, lane in enumerate(lanes):
        _draw_lane(axes, lane, _INNER_LANE - i * spacing, colours[(i + 1) % _DARK_COLOURS])
    axes.set(xlim=(0, _WIDTH), ylim=(top, 0))
    figure.set_size_inches(_WIDTH, top)
    return figure


def _wrapped(text: str, inches: float, letter: float = _LETTER) -> str:
    return textwrap.fill(text, int(inches / letter), max_lines=_MOST_LINES, placeholder=" …")


def _height(text: str) -> float:
    return _LINE * len(text.splitlines())


def _place_ports(lanes: list[_Lane], place: int, top: float) -> float:
    """Give each lane that meets a box a height of its own there, with room for its label. Return the height reached.

    The lanes from above come first, from the inside out, and then those from below, so that few of them cross.
    """
    meeting = [lane for lane in lanes if place in (lane.end, *lane.starts)]
    from_above = [lane for lane in meeting if min(lane.end, *lane.starts) < place]
    from_below = [lane for lane in meeting if lane not in from_above]
    level = top
    for lane in (*from_above, *reversed(from_below)):
        level += _height(lane.label) + 0.09 if lane.end == place else 0.14
        lane.ports[place] = level
    return level + 0.14


def _draw_box(axes: Axes, box: Box, top: float, least_height: float, colour: str) -> float:
    """Draw a box, and return its height."""
    room = _RIGHT - _LEFT - 0.1
    title = _wrapped(box.title, room, letter=0.082)
    notes = "\n".join(_wrapped(note, room, letter=0.066) for note in box.notes)
    text_height = _height(title) + _height(notes)
    height = max(least_height, text_height + 0.24)
    outline = FancyBboxPatch((_LEFT, top), _RIGHT - _LEFT, height, "round,pad=0,rounding_size=0.08")
    if box.is_outside:
        outline.set(facecolor="white", edgecolor=_INK, linestyle="--")
    else:
        outline.set(facecolor=(colour, 0.12), edgecolor=colour)
    axes.add_artist(outline)
    middle = (_LEFT + _RIGHT) / 2
    text_top = top + (height - text_height) / 2 + 0.015
    axes.text(middle, text_top, title, ha="center", va="top", weight="bold")
    axes.text(middle, text_top + _height(title) + 0.01, notes, ha="center", va="top", size=8)
    return height


def _draw_loop(axes: Axes, level: float, label: str) -> None:
    reach = _RIGHT + _LOOP * 1.3
    points = [(_RIGHT, level - 0.11), (reach, level - 0.25), (reach, level + 0.25), (_RIGHT, level + 0.11)]
    _draw_arrow(axes, points, _INK, [Path.MOVETO, Path.CURVE4, Path.CURVE4, Path.CURVE4])
    axes.text(_RIGHT + _LOOP + 0.08, level, label, va="center")


def _draw_lane(axes: Axes, lane: _Lane, x: float, colour: str) -> None:
    arrival = lane.ports[lane.end]
    for start in lane.starts:
        level = lane.ports[start]
        _draw_arrow(axes, [(_LEFT, level), (x, level), (x, arrival), (_LEFT, arrival)], colour)
    axes.text(_LEFT - 0.18, arrival - 0.03, lane.label, ha="right", va="bottom", color=colour)


def _draw_arrow(
    axes: Axes, points: list[tuple[float, float]], colour: str, codes: list | None = None
) -> None:
    arrow = FancyArrowPatch(path=Path(points, codes), arrowstyle="-|>", mutation_scale=12, color=colour)
    axes.add_artist(arrow)
