"""The notes and cautions that gather while a model reads its files."""

from dataclasses import dataclass, field

import numpy as np
import pandas as pd

from ipm.cautions import Caution
from ipm.data import Table
from ipm.parts.stock.surveys import Surveys


@dataclass
class Remarks:
    notes: list[str] = field(default_factory=list)
    cautions: list[Caution] = field(default_factory=list)

    def add(self, read: Table | Surveys) -> None:
        self.notes += read.notes
        self.cautions += read.cautions

    def by_year(self, years: pd.Series | np.ndarray, sentence: str) -> None:
        """A note with these years in place of its braces, if there are any."""
        if len(years):
            self.notes.append(sentence.format(", ".join(map(str, sorted(years)))))

    def kept(self, years: pd.Series | np.ndarray, last_year: int | None, source: str) -> np.ndarray:
        """Which years are not past model.last_year. The others are noted."""
        late = np.asarray(years > (np.inf if last_year is None else last_year))
        self.by_year(years[late], f"Left out, as model.last_year is {last_year}: the {source} of {{}}.")
        return ~late
