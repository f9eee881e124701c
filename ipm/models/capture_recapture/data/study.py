"""A study: its layout, the designs of its rates, and its records."""

from collections.abc import Iterator
from dataclasses import dataclass
from functools import cached_property

import numpy as np
from scipy.special import logit

from ipm.arrays import Arrays
from ipm.config import Priors
from ipm.data import Histories
from ipm.models.capture_recapture.data.design import RateDesign
from ipm.models.capture_recapture.data.layout import Layout
from ipm.models.capture_recapture.data.records import CodedHistories
from ipm.models.capture_recapture.data.tracks import Merged, merge, varying_by_animal
from ipm.models.capture_recapture.likelihood import Encounters, Parts, by_history, over_nodes, parts_of
from ipm.models.capture_recapture.process.rates import RateForm, grid

_TYPICAL = {"survival": 0.7, "fidelity": 0.8, "transition": 0.3, "entry": 0.3, "leave": 0.3}
_CELLS_AT_ONCE = 1_000_000


@dataclass(frozen=True, eq=False)
class Study:
    """`nodes` is the size of the grid of individual effects. Sampled `values` have a leading axis of draws."""

    histories: Histories
    layout: Layout
    designs: dict[str, RateDesign]
    records: CodedHistories
    priors: Priors
    nodes: int

    @cached_property
    def merged(self) -> Merged:
        return merge(self.layout, self.designs, self.records)

    @cached_property
    def encounters(self) -> Encounters:
        return self.merged.encounters._replace(grid=grid(varying_by_animal(self.designs), self.nodes))

    @property
    def forms(self) -> tuple[RateForm, ...]:
        return tuple(design.form for design in self.designs.values())

    @property
    def own_designs(self) -> list[RateDesign]:
        """Those of the rates that have parameters of their own."""
        return [design for name, design in self.designs.items() if design.form.source == name]

    @cached_property
    def typical(self) -> Arrays:
        """One ordinary value of each sampled parameter, with no axis of draws."""
        values: Arrays = {}
        for design in self.own_designs:
            form = design.form
            rate = _TYPICAL.get(form.name, 0.4)
            if form.name == "survival":
                rate **= 1 / max(self.layout.intervals.mean(), 1) if len(self.layout.intervals) else 1
            if design.columns:
                coefficients = np.linalg.lstsq(design.to_raw, logit(rate) * design.level)[0]
                values[form.site] = np.full(form.shape, rate) if form.plain else coefficients
            if form.time_effects:
                values[f"{form.name}_time_sd"] = np.array(0.5)
                values[f"{form.name}_time_effects"] = np.zeros(form.time_effects)
            if form.id_effects:
                values[f"{form.name}_id_sd"] = np.array(0.8)
        for name, prior in self.priors.by_name().items():
            if name in values and prior.is_fixed:
                values[name] = np.full(values[name].shape, prior.value)
        return values

    def parts(self, values: Arrays) -> Parts:
        with np.errstate(divide="ignore", invalid="ignore"):
            return parts_of(np, self.layout.kind, self.forms, self.encounters, values)

    def by_history(self, values: Arrays) -> np.ndarray:
        """(draw, history) log-likelihoods, without the histories that only pad."""
        with np.errstate(divide="ignore", invalid="ignore"):
            pieces = [by_history(np, self.parts(some), self.encounters) for some in self.in_chunks(values)]
        return np.concatenate(pieces)[:, : self.merged.history_of.max() + 1]

    def pointwise(self, values: Arrays) -> np.ndarray:
        """Return the (draw, history) log-likelihoods that are stored, by which fits are ranked.

        A robust design's are always given the primary of the first sighting. The chance of that primary is taken out
        of a model with entry, so that fits with and without `(1 | id)` explain the same data.
        """
        data = self.encounters
        if data.within is None or data.unseen_track is None:
            return self.by_history(values)
        first = self.records.first[self.merged.examples]
        pieces = []
        for some in self.in_chunks(values):
            parts = self.parts(some)
            first_seen = over_nodes(parts.fates[:-1], data)
            first_seen = (
                first_seen[first, :, data.unseen_track].T / first_seen.sum(axis=0)[:, data.unseen_track]
            )
            pieces.append(by_history(np, parts, data) - np.log(first_seen))
        return np.concatenate(pieces)[:, : self.merged.history_of.max() + 1]

    def in_chunks(self, values: Arrays) -> Iterator[Arrays]:
        """So few draws at a time that the forward pass stays small."""
        data = self.encounters
        width = max(data.released.shape[1] * self.records.living, len(self.merged.examples))
        size = max(1, _CELLS_AT_ONCE // (width * self.records.looked[0].size * len(data.grid.weights)))
        for start in range(0, len(next(iter(values.values()))), size):
            yield {name: draws[start : start + size] for name, draws in values.items()}
