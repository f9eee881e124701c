"""The rows of tables/estimates.csv, and the distinct quantities that they show."""

from collections.abc import Mapping
from dataclasses import dataclass
from functools import cached_property

import numpy as np
import pandas as pd

from ipm.arrays import Arrays
from ipm.models.capture_recapture.data.design import RateDesign
from ipm.models.capture_recapture.data.layout import GROUP, TIME, TO, TSM, WITHIN, Layout
from ipm.models.capture_recapture.process.rates import rates_of

KEYS = ["parameter", "group", "occasion", "time", "secondary", "tsm", "state", "to"]
COUNTS = {
    "popan": ("abundance", "superpopulation", "gross_superpopulation"),
    "robust_design": ("abundance",),
}

_AXES = ["group_index", "tsm_index", "time_index", "within_index", "to_index"]
_DRAWS_AT_ONCE = 250


@dataclass(frozen=True, eq=False)
class Rows:
    """Rows that the model cannot tell apart, such as the years of a constant rate, share an estimate."""

    layout: Layout
    designs: dict[str, RateDesign]

    @cached_property
    def table(self) -> pd.DataFrame:
        """`KEYS`, with "" or NaN where one does not apply, and:

        label: names the estimate by what it varies with.
        estimate: its index among the distinct ones.
        derived: whether the row is fixed, or follows from others.
        """
        parts = [self._of_rate(name, design) for name, design in self.designs.items()]
        parts += [self._of_count(name) for name in COUNTS.get(self.layout.kind, ())]
        table = pd.concat([part for part in parts if len(part)], ignore_index=True)
        table = table.reindex(columns=[*KEYS, *_AXES, "label", "derived"])
        table[["state", "to"]] = table[["state", "to"]].astype(object).fillna("")
        return table.assign(estimate=pd.factorize(table["label"])[0])

    @cached_property
    def distinct(self) -> pd.DataFrame:
        return self.table.drop_duplicates("estimate")

    def _placed(self, name: str, exists: np.ndarray) -> pd.DataFrame:
        rows = pd.DataFrame(dict(zip(_AXES, np.nonzero(exists), strict=True)))
        return rows.assign(
            parameter=name,
            group=np.array(self.layout.group_names, dtype=object)[rows["group_index"]],
            occasion=rows["time_index"] + 1,
            time=self.layout.labels[rows["time_index"]],
        )

    def _of_rate(self, name: str, design: RateDesign) -> pd.DataFrame:
        layout, exists = self.layout, self.layout.cells(name)
        if not design.varies_along(TSM):
            exists = exists.max(axis=TSM, keepdims=True)
        rows, (factor, levels) = self._placed(name, exists), layout.within(name)
        within = np.array(levels, dtype=object)[rows["within_index"]]
        words = {GROUP: rows["group"], TIME: rows["time"].astype(str), WITHIN: f"{factor} " + within}
        if design.varies_along(TSM):
            rows["tsm"] = np.array(layout.structure.tsm_breaks)[rows["tsm_index"]]
            words[TSM] = [f"tsm {lower:g}" for lower in rows["tsm"]]
        if factor:
            rows[factor] = within if factor == "state" else rows["within_index"] + 1
        is_given = np.broadcast_to(~np.isnan(design.fixed), exists.shape)[exists]
        rows["derived"] = is_given | (design.form.source != name)
        if name == "transition":
            rows["to"] = np.array(levels, dtype=object)[rows["to_index"]]
            rows["derived"] |= rows["to"] == rows["state"]
            words[TO] = "to " + rows["to"]
        shown = [words[axis] for axis in sorted(words) if design.varies_along(axis)]
        return rows.assign(label=[", ".join(parts) for parts in zip(rows["parameter"], *shown, strict=True)])

    def _of_count(self, name: str) -> pd.DataFrame:
        times = len(self.layout.times) if name == "abundance" else 1
        rows = self._placed(name, np.ones((len(self.layout.members), 1, times, 1, 1), bool)).assign(
            derived=True
        )
        label = name + (", " + rows["group"] if len(self.layout.members) > 1 else "")
        if name == "abundance":
            return rows.assign(label=label + ", " + rows["time"].astype(str))
        return rows.assign(label=label).drop(columns=["occasion", "time"])

    def draws(self, values: Arrays, counts: Mapping[str, np.ndarray]) -> np.ndarray:
        """(draw, estimate), with individual effects at 0. Numbers of animals that are not in `counts` are NaN."""
        size = len(next(iter(values.values())))
        result = np.full((size, len(self.distinct)), np.nan)
        for name, rows in self.distinct.groupby("parameter", sort=False):
            group, tsm, time, within, to = rows[_AXES].to_numpy().T
            if name in counts:
                result[:, rows["estimate"]] = np.atleast_3d(counts[name])[:, group, time]
            elif name in self.designs:
                design = self.designs[name]
                track = (
                    group * (len(self.layout.structure.tsm_breaks) if design.varies_along(TSM) else 1) + tsm
                )
                predictors = {name: design.for_groups()}
                for start in range(0, size, _DRAWS_AT_ONCE):
                    some = slice(start, start + _DRAWS_AT_ONCE)
                    rate = rates_of(
                        np, (design.form,), predictors, {k: v[some] for k, v in values.items()}, {}
                    )
                    by_cell = np.moveaxis(np.asarray(rate[name])[..., 0, :], 3, 0)
                    index = map(np.minimum, (time, within, to, track), np.subtract(by_cell.shape[1:], 1))
                    result[some, rows["estimate"]] = by_cell[:, *index]
        return result
