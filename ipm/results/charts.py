"""Figures as plain data. Models say what to show; `ipm.report` draws it, all in one style.

`colour` indexes a colour-blind-safe palette. Left out, bands and lines take the next colour and points are black.
"""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from typing import Literal

import numpy as np
from numpy.typing import ArrayLike


@dataclass(frozen=True)
class Band:
    """A line with an interval around it."""

    x: ArrayLike
    middle: ArrayLike
    lower: ArrayLike
    upper: ArrayLike
    label: str = ""
    colour: int | None = None

    @classmethod
    def of(cls, x: ArrayLike, draws: ArrayLike, label: str = "", colour: int | None = None) -> "Band":
        """The median and 95% interval of draws shaped (..., len(x))."""
        lower, middle, upper = np.quantile(np.reshape(draws, (-1, np.size(x))), [0.025, 0.5, 0.975], axis=0)
        return cls(np.asarray(x), middle, lower, upper, label, colour)


@dataclass(frozen=True)
class Line:
    x: ArrayLike
    y: ArrayLike
    label: str = ""
    colour: int | None = None
    dashed: bool = False


@dataclass(frozen=True)
class Points:
    """Points, with error bars if given. `x` may be text."""

    x: ArrayLike
    y: ArrayLike
    lower: ArrayLike | None = None
    upper: ArrayLike | None = None
    label: str = ""
    colour: int | None = None


@dataclass(frozen=True)
class Bars:
    x: ArrayLike
    y: ArrayLike
    label: str = ""
    colour: int | None = None


@dataclass(frozen=True)
class Histogram:
    values: ArrayLike
    label: str = ""
    colour: int | None = None


@dataclass(frozen=True)
class Forest:
    """Estimates with intervals, a named row each, from the top down."""

    names: Sequence[str]
    middle: ArrayLike
    lower: ArrayLike
    upper: ArrayLike
    label: str = ""
    colour: int | None = None


Layer = Band | Line | Points | Bars | Histogram | Forest


@dataclass(frozen=True)
class Panel:
    """One pair of axes. Labels carry their units. `levels` are horizontal reference lines."""

    layers: Sequence[Layer]
    x_label: str
    y_label: str
    title: str = ""
    levels: Mapping[str, float] = field(default_factory=dict)
    from_zero: bool = False


@dataclass(frozen=True)
class Chart:
    """One figure, saved as figures/<name>.png. Without `alt`, alt text is made from the panels' labels and numbers."""

    name: str
    caption: str
    panels: Sequence[Panel]
    section: Literal["results", "fit", "priors", "diagnostics", "retro"] = "results"
    shared_y: bool = False
    alt: str = ""
