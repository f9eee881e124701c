"""The age classes and stages of the population."""

import itertools
from typing import Annotated, Self

import numpy as np
from pydantic import Field, model_validator

from ipm.config import Section

Share = Annotated[float, Field(ge=0, le=1)]
STATUSES = ("available", "pregnant", "with_calf", "male")
SEXES = ("female", "male")
_WIDEST_CLASS = 30
_IDLE_CALF_AGES = (0.1, 0.5)  # as configs that list every key have it beside `typical`


class Ages(Section):
    """The age classes. Each list has one entry per class."""

    starts: tuple[int, ...] = Field(
        (0, 1, 2, 3, 4, 8, 12, 16, 24, 32, 40, 48, 56),
        min_length=4,
        max_length=100,
        description="The first age of each class. It begins 0, 1, 2, and the last class has no end.",
    )
    adult: int = Field(8, ge=2, description="The age at which animals are adult: one of the starts.")
    oldest: int = Field(90, description="A carcass older than this is refused as a mistake.")
    calf_age: float = Field(0.1, gt=0, lt=1, description="The age v of the first class in the hazard curves.")
    typical: tuple[Annotated[float, Field(gt=0)], ...] | None = Field(
        None, description="The age v of every class. Left out: calf_age, then the median whole age of each."
    )
    harvest_risk: tuple[Share, ...] = Field(
        (0.5, 0.75, 0.75, 0.75, 0.9, 1, 1, 1, 1, 1, 1, 1, 1),
        description="The harvest hazard, relative to an adult's (Θ).",
    )
    fertility: tuple[Share, ...] = Field(
        (0, 0, 0, 0, 0, 1, 1, 1, 1, 1, 0.8, 0.4, 0.2),
        description="The chance of pregnancy, relative to a prime adult's (ς); 0 for juveniles.",
    )

    @model_validator(mode="after")
    def _consistent(self) -> Self:
        steps = np.diff(self.starts)
        if self.starts[:3] != (0, 1, 2) or steps.min() < 1 or steps.max() > _WIDEST_CLASS:
            raise ValueError(f"starts must begin 0, 1, 2, and rise by 1 to {_WIDEST_CLASS} years at a time.")
        if self.adult not in self.starts[:-1]:
            raise ValueError(f"adult is {self.adult}. Make it one of the starts, other than the last.")
        if self.oldest < self.starts[-1]:
            raise ValueError(f"oldest is {self.oldest}. Make it at least {self.starts[-1]}, the last start.")
        for name in ("typical", "harvest_risk", "fertility"):
            values = getattr(self, name)
            if values is not None and len(values) != len(self.starts):
                raise ValueError(f"{name} has {len(values)} entries. Give {len(self.starts)}, one per class.")
        if self.typical and np.diff(self.typical).min() <= 0:
            raise ValueError("typical must rise from each class to the next.")
        if self.typical and self.calf_age not in (self.typical[0], *_IDLE_CALF_AGES):
            raise ValueError("typical and calf_age give two ages for the first class. Remove one.")
        if any(self.fertility[: self.juveniles]) or not any(self.fertility):
            raise ValueError("fertility must be 0 for every juvenile class, and above 0 for some adult one.")
        if not any(self.harvest_risk):
            raise ValueError("harvest_risk must be above 0 for some class.")
        # A run stores its ages in full: see `SleConfig.restore`.
        medians = np.array(self.starts) + (self.widths - 1) / 2
        self.__dict__["typical"] = self.typical or (self.calf_age, *medians[1:].tolist())
        return self

    @property
    def juveniles(self) -> int:
        """How many classes are juvenile."""
        return self.starts.index(self.adult)

    @property
    def is_adult(self) -> np.ndarray:
        return np.array(self.starts) >= self.adult

    @property
    def widths(self) -> np.ndarray:
        """Years in each class. The last counts as many as the one before it."""
        steps = np.diff(self.starts)
        return np.append(steps, steps[-1])

    @property
    def typical_ages(self) -> np.ndarray:
        return np.array(self.typical)

    @property
    def labels(self) -> list[str]:
        spans = itertools.pairwise(self.starts)
        return [*(str(a) if b == a + 1 else f"{a}–{b - 1}" for a, b in spans), f"{self.starts[-1]}+"]

    @property
    def stage_labels(self) -> list[str]:
        """In the order of Table 1: juveniles, then the adults of each status."""
        young = self.labels[: self.juveniles]
        adults = self.labels[self.juveniles :]
        return [f"juvenile {age}" for age in young] + [f"{s} {age}" for s in STATUSES for age in adults]

    def grey_shares(self, logit_coefficients: tuple[float, ...]) -> np.ndarray:
        """The share of each class that is grey, from a logit that is a polynomial in age. Calves count 0."""
        ages = np.arange(self.widths.sum())
        grey = (ages > 0) * (1 + np.tanh(np.polyval(logit_coefficients[::-1], ages) / 2)) / 2
        return np.add.reduceat(grey, self.starts) / self.widths
