"""Numbers as text."""

import math

import numpy as np

from ipm.results.summaries import decimals

_MOST_PLACES = 8


def fixed(value: float, places: int, percent: bool = False) -> str:
    """With `percent`, a fraction is shown × 100, and `places` are those of the fraction."""
    if not math.isfinite(value):
        return "" if math.isnan(value) else "∞" if value > 0 else "-∞"
    if abs(value) >= 1e12 or (places > _MOST_PLACES and value):
        return f"{value:.2e}"
    return f"{value:z,.{max(0, places - 2)}%}" if percent else f"{value:z,.{min(places, _MOST_PLACES)}f}"


def places_for(size: float, figures: int = 3) -> int:
    """The decimal places that give a number of this size so many significant figures."""
    return max(0, figures - 1 - math.floor(math.log10(abs(size)))) if 0 < abs(size) < math.inf else 0


def rounded(value: float, percent: bool = False) -> str:
    """To three significant figures or to units, without trailing zeros: for a number that has no error."""
    places = places_for(value)
    while places and math.isclose(round(value, places - 1), round(value, places)):
        places -= 1
    return fixed(value, places, percent)


def with_error(value: float, error: float, percent: bool = False, places: int | None = None) -> str:
    """As in "19.4% ± 0.6"."""
    places = decimals(error) if places is None else places
    error = max(error, 10.0**-places) if error > 0 else error  # an error is never rounded to none
    return f"{fixed(value, places, percent)} ± {fixed(error, places, percent).rstrip('%')}"


def cell(value: object, column: str = "") -> str:
    """A value for the terminal: three or four figures, and nothing for a missing one."""
    if isinstance(value, bool | np.bool_):
        return "yes" if value else "no"
    if not isinstance(value, float | np.floating):
        return "" if value is None else str(value)
    value = float(value)
    if not math.isfinite(value):
        return "" if math.isnan(value) else str(value)
    if column == "r_hat":
        return f"{value:.3f}"
    if abs(value) >= 1000 or column.startswith("ess"):
        return f"{value:.0f}" if "year" in column else f"{value:,.0f}"
    return f"{value:z.4g}" if abs(value) >= 10 else f"{value:z.3g}"
