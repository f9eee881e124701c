"""The rows of tables/estimates.csv, and the distinct quantities that they show."""

from collections.abc import Mapping
from dataclasses import dataclass
from functools import cached_property

import numpy as np
import pandas as pd

from ipm.arrays import Arrays
from ipm.models.capture_recapture.config.rates import MARKED
from ipm.models.capture_recapture.data.classes import with_mixture
from ipm.models.capture_recapture.data.design import RateDesign
from ipm.models.capture_recapture.data.layout import GROUP, TIME, TO, TSM, WITHIN, Layout
from ipm.models.capture_recapture.process.mixture import MIXTURE, SHARE
from ipm.models.capture_recapture.process.rates import draw_count, rates_of

KEYS = ["parameter", "group", "occasion", "time", "secondary", "tsm", "state", "to", MIXTURE]
"""These columns of estimates.csv say which quantity a row is. Only a model with a mixture shows the last."""

_AXES = ["group_index", "tsm_index", "time_index", "within_index", "to_index"]
_DRAWS_AT_ONCE = 250


@dataclass(frozen=True, eq=False)
class Rows:
    """There is a row for every cell of every rate, and for every number of animals.

    Rows that the model cannot tell apart, such as the years of a constant rate, share one estimate.
    """

    layout: Layout
    designs: dict[str, RateDesign]

    @cached_property
    def table(self) -> pd.DataFrame:
        """Return the rows. They have `KEYS`, with "" or NaN where one does not apply, and these further columns.

        group_index and the like: the row's place along each axis of the cells.
        label: names the estimate by what it varies with.
        estimate: its index among the distinct ones.
        derived: whether the row is fixed, or follows from others.
        """
        parts = []
        for name, design in self.designs.items():
            rows = self._of_rate(name, design)
            parts.append(_by_class(rows) if design.uses(MIXTURE) else rows)
        if with_mixture(self.designs):
            parts.append(self._of_share())
        parts += [self._of_count(name) for name in self.layout.traits.counts]
        table = pd.concat([part for part in parts if len(part)], ignore_index=True)
        table = table.reindex(columns=[*KEYS, *_AXES, "label", "derived"])
        table[["state", "to"]] = table[["state", "to"]].astype(object).fillna("")
        return table.assign(estimate=pd.factorize(table["label"])[0])

    @cached_property
    def distinct(self) -> pd.DataFrame:
        """Return the first row of each estimate."""
        return self.table.drop_duplicates("estimate")

    def _placed(self, name: str, exists: np.ndarray) -> pd.DataFrame:
        """Make a row, with its group and time, for each cell at which a quantity exists."""
        rows = pd.DataFrame(dict(zip(_AXES, np.nonzero(exists), strict=True)))
        return rows.assign(
            parameter=name,
            group=np.array(self.layout.group_names, dtype=object)[rows["group_index"]],
            occasion=rows["time_index"] + 1,
            time=self.layout.labels[rows["time_index"]],
        )

    def _of_rate(self, name: str, design: RateDesign) -> pd.DataFrame:
        """Make a rate's rows. Classes of time since marking have rows of their own only if the rate differs by them."""
        layout = self.layout
        exists = layout.cells(name)
        if not design.varies_along(TSM):
            exists = exists.max(axis=TSM, keepdims=True)
        rows = self._placed(name, exists)
        factor, levels = layout.within(name)
        within = np.array(levels, dtype=object)[rows["within_index"]]

        # A label has words for each axis along which the rate varies, as in "survival, F, 2003".
        words = {GROUP: rows["group"], TIME: rows["time"].astype(str), WITHIN: f"{factor} " + within}
        if design.varies_along(TSM):
            rows["tsm"] = np.array(layout.structure.tsm_breaks)[rows["tsm_index"]]
            words[TSM] = [f"tsm {lower:g}" for lower in rows["tsm"]]
        if factor:
            rows[factor] = within if factor == "state" else rows["within_index"] + 1
        is_fixed = np.broadcast_to(~np.isnan(design.fixed), exists.shape)[exists]
        is_a_copy = design.form.source != name and not design.uses(MARKED)
        rows["derived"] = is_fixed | is_a_copy
        if name == "transition":
            rows["to"] = np.array(levels, dtype=object)[rows["to_index"]]
            rows["derived"] |= rows["to"] == rows["state"]
            words[TO] = "to " + rows["to"]
        shown = [words[axis] for axis in sorted(words) if design.varies_along(axis)]
        return rows.assign(label=[", ".join(parts) for parts in zip(rows["parameter"], *shown, strict=True)])

    def _of_share(self) -> pd.DataFrame:
        """Make the rows of the share in the first class of a mixture, which is the same in every group."""
        rows = self._placed(SHARE, np.ones((len(self.layout.members), 1, 1, 1, 1), bool))
        return rows.assign(label=SHARE, derived=False).drop(columns=["occasion", "time"])

    def _of_count(self, name: str) -> pd.DataFrame:
        """Make the rows of a number of animals: one for each group, and for abundance also for each occasion.

        The abundance of a closed population belongs to no occasion, and its time is the year of the study.
        """
        groups = len(self.layout.members)
        is_by_occasion = name == "abundance" and not self.layout.traits.is_closed
        times = len(self.layout.times) if is_by_occasion else 1
        rows = self._placed(name, np.ones((groups, 1, times, 1, 1), bool)).assign(derived=True)
        label = name + ", " + rows["group"] if groups > 1 else name
        if is_by_occasion:
            return rows.assign(label=label + ", " + rows["time"].astype(str))
        return rows.assign(label=label, time=self.layout.closed_year or np.nan).drop(columns="occasion")

    def draws(self, values: Arrays, counts: Mapping[str, np.ndarray]) -> np.ndarray:
        """Return the (draw, estimate) values. Numbers of animals come from `counts`, and are NaN if not there."""
        result = np.full((draw_count(values), len(self.distinct)), np.nan)
        for name, rows in self.distinct.groupby("parameter", sort=False):
            if name in counts:
                group, _, time, _, _ = rows[_AXES].to_numpy().T
                result[:, rows["estimate"]] = np.atleast_3d(counts[name])[:, group, time]
            elif name == SHARE:
                result[:, rows["estimate"]] = values[SHARE][:, None]
            elif name in self.designs:
                result[:, rows["estimate"]] = self._rate_draws(self.designs[name], rows, values)
        return result

    def _rate_draws(self, design: RateDesign, rows: pd.DataFrame, values: Arrays) -> np.ndarray:
        """Return a rate by (draw, row), with individual covariates at their mean and individual effects at 0."""
        name = design.form.name
        predictors = {name: design.for_groups()}
        group, tsm, time, within, to = rows[_AXES].to_numpy().T
        classes = len(self.layout.structure.tsm_breaks) if design.varies_along(TSM) else 1
        animal = group * classes + tsm  # the predictor has one animal for each group in each class
        node = rows[MIXTURE].fillna(1).to_numpy(int) - 1
        both_classes: Arrays = {MIXTURE: np.array([[False], [True]])}

        pieces = []
        for start in range(0, draw_count(values), _DRAWS_AT_ONCE):
            some = {site: value[start : start + _DRAWS_AT_ONCE] for site, value in values.items()}
            rate = np.asarray(rates_of(np, (design.form,), predictors, some, both_classes)[name])
            by_cell = np.moveaxis(rate, 3, 0)  # (draw, time, within, to, node, animal)
            # An axis along which the rate is constant has length 1, so every row takes place 0 along it.
            index = []
            for place, length in zip((time, within, to, node, animal), by_cell.shape[1:], strict=True):
                index.append(np.minimum(place, length - 1))
            pieces.append(by_cell[:, *index])
        return np.concatenate(pieces)


def _by_class(rows: pd.DataFrame) -> pd.DataFrame:
    """Repeat a rate's rows for each of the two classes of a mixture."""
    both = [rows.assign(mixture=number, label=rows["label"] + f", class {number}") for number in (1, 2)]
    return pd.concat(both, ignore_index=True)
