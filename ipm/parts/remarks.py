"""The notes and cautions that gather while a model reads its files."""

from dataclasses import dataclass, field

import numpy as np
import pandas as pd

from ipm.cautions import Caution
from ipm.data import Histories, Table
from ipm.parts.stock.surveys import Surveys


@dataclass
class Remarks:
    """What the user is told about the reading of the data. Each of a model's readers adds to the same one.

    A note says what was read, assumed or left out. A caution says that something may be wrong.
    """

    notes: list[str] = field(default_factory=list)
    cautions: list[Caution] = field(default_factory=list)

    def add(self, read: Table | Histories | Surveys) -> None:
        """Take over the notes and cautions of a file that has been read."""
        self.notes += read.notes
        self.cautions += read.cautions

    def by_year(self, years: pd.Series | np.ndarray, sentence: str) -> None:
        """Note the sentence with these years in place of its braces, unless there are no years."""
        if len(years):
            self.notes.append(sentence.format(", ".join(map(str, sorted(years)))))

    def kept(self, years: pd.Series | np.ndarray, last_year: int | None, source: str) -> np.ndarray:
        """Mark the years that are not past `model.last_year`, and note the others as left out of this source."""
        late = np.asarray(years > (np.inf if last_year is None else last_year))
        self.by_year(years[late], f"Left out, as model.last_year is {last_year}: the {source} of {{}}.")
        return ~late
