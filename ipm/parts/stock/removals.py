"""Animals that people kill, by hunting or by accident: as a table gives them, and as a figure shows them."""

import numpy as np

from ipm.cautions import Caution
from ipm.config.reading import Source
from ipm.data import Table
from ipm.results.charts import Band, Layer, Panel, Points


def removal_range(table: Table, least: str, most: str) -> tuple[np.ndarray, np.ndarray]:
    """The least and the most removed in each row, from these two columns. An absent `most` is the least."""
    low, high = table.frame.reindex(columns=[least, most]).to_numpy(float).T
    for i in np.flatnonzero(high < low):
        raise table.error(int(i), f"{most}, {high[i]:g}, is below {least}, {low[i]:g}", "Swap them.")
    return low, np.fmax(low, high)


def removal_slips(source: Source, table: Table, removed: np.ndarray) -> list[Caution]:
    """A row that dwarfs all the others, where there are enough of them to tell."""
    taken = np.sort(removed[removed > 0])
    if len(taken) < 5 or taken[-1] < max(8 * taken[-2], 50):
        return []
    message = (
        f"{table.path.name}, row {table.rows[int(np.argmax(removed))]}: {taken[-1]:,.0f} animals are removed, and "
        f"no more than {taken[-2]:,.0f} in any other row. Check for an extra digit, or a total among the years."
    )
    return [Caution.of("data", f"{source.key}.size", message)]


def removals_panel(
    years: np.ndarray, removals: np.ndarray, title: str = "", recorded: Points | None = None
) -> Panel:
    """(draw, year) removals over the years that have any, and one more on each side, under the records."""
    taken = years[(removals > 0).any(axis=0)]
    shown = (years >= taken[0] - 1) & (years <= taken[-1] + 1) if taken.size else np.ones(len(years), bool)
    layers: list[Layer] = [Band.of(years[shown], removals[:, shown], "Estimated", 0)]
    layers += [recorded] if recorded else []
    return Panel(layers, "Year", "Animals killed per year", title, from_zero=True)
