"""The files of marked animals, read and made ready for the likelihood. Nothing here imports JAX."""

from dataclasses import dataclass, replace
from functools import cached_property
from typing import Self

import numpy as np

from ipm.cautions import Caution
from ipm.config.reading import Source
from ipm.errors import InputError
from ipm.parts.histories.multievent.cohorts import CohortArrays, Cohorts, Layout, cut_into_cohorts
from ipm.parts.histories.multievent.decoding import encounters_of
from ipm.parts.histories.multievent.design import MarksDesign
from ipm.parts.histories.multievent.encounters import NOT_SOUGHT, Encounters
from ipm.parts.histories.multievent.opening import Dating, open_histories

_NO_DATING = Dating()
_MOST_FATES = 20_000_000  # the most chances, over all cohorts and fates, that one gradient may work out


@dataclass(frozen=True, eq=False)
class Marks:
    """These are the marked animals of all files. The likelihood takes `layout` and `arrays`.

    whole_files, whole_cohorts: all the data, in the years that are hidden too.
    model_years: all the years of the model.
    last_year: the last year that is fitted. A retrospective hides those after it.
    """

    whole_files: tuple[Encounters, ...]
    whole_cohorts: Cohorts
    model_years: np.ndarray
    last_year: int

    @property
    def is_fitted(self) -> np.ndarray:
        """Say for each year of the model whether it is `last_year` or earlier."""
        return self.model_years <= self.last_year

    @cached_property
    def files(self) -> tuple[Encounters, ...]:
        return tuple(file.before(self.is_fitted.sum()) for file in self.whole_files)

    @property
    def design(self) -> MarksDesign:
        return self.layout.design

    @property
    def layout(self) -> Layout:
        return self.whole_cohorts.layout

    @cached_property
    def arrays(self) -> CohortArrays:
        return self.whole_cohorts.before(self.is_fitted.sum()).arrays()

    @property
    def notes(self) -> list[str]:
        return [note for file in self.files for note in file.notes]

    @property
    def cautions(self) -> list[Caution]:
        return [caution for file in self.files for caution in file.cautions]

    @property
    def years(self) -> np.ndarray:
        """List the years with a sighting or a recovery."""
        is_met = np.zeros(len(self.model_years), bool)
        for file in self.files:
            is_met |= (file.record > 0).any(axis=0)
            is_met[file.first] = True
        return self.model_years[is_met & self.is_fitted]

    @property
    def releases(self) -> dict[tuple[str, str], np.ndarray]:
        """Count the new animals in each year of the model, by (file key, first code).

        A row of an m-array also counts the animals that were seen again that year, which are taken off it here.
        """
        visible = {self.design.states.index(chance.owner) for chance in self.design.having("seen")}
        releases = {}
        for file in self.files:
            for code in sorted(set(file.first_code) - {""}):
                new = np.bincount(file.first[file.first_code == code], minlength=len(self.model_years))
                if file.is_m_array and self.design.origin_of(file.key, code) in visible:
                    new = np.maximum(new - (file.record > 0).sum(axis=0), 0)
                releases[file.key, code] = new * self.is_fitted
        return releases

    @property
    def sought(self) -> dict[str, np.ndarray]:
        """Say for each file in which years of the model it could have recorded an animal."""
        return {file.key: file.effort != NOT_SOUGHT for file in self.files}

    def until(self, year: int) -> Self:
        """Return the data as they stood at the end of a year, with the same layout and the same shapes."""
        return replace(self, last_year=min(year, self.last_year))


def read_marks(
    design: MarksDesign,
    sources: dict[str, Source],
    first_year: int,
    last_year: int,
    dating: Dating = _NO_DATING,
) -> Marks:
    """Read the files of histories, by their keys, or raise an `InputError` that names the file and the row."""
    if not design.codes:
        mend = "Give some state a chance of being seen, or of being found dead."
        raise InputError("no state has seen or found", "model.marks.states", mend)
    for code in design.found_codes:
        if code in design.seen_codes:
            problem = f"the code {code!r} is under both seen and found"
            raise InputError(problem, "model.marks.states", "Give the dead a code of their own.")
    years = np.arange(first_year, last_year + 1)
    files = tuple(
        encounters_of(design, key, open_histories(design, source, years, dating), years)
        for key, source in sources.items()
    )
    cohorts = cut_into_cohorts(design, files)

    paths = ", ".join(str(source.path) for source in sources.values())
    if not len(cohorts.count):
        problem = f"no animal is released before the last survey in {first_year} to {last_year}"
        raise InputError(
            problem, paths, "Survival needs two years. Correct model.years, or remove model.marks."
        )
    if len(cohorts.origin) * len(years) * len(design.codes) > _MOST_FATES:
        raise InputError(
            f"the histories have {len(cohorts.origin):,} patterns of doubtful or missed years, too many to fit",
            paths,
            "Fit fewer years, or drop the animals with years of their own marked as not looked for.",
        )
    return Marks(files, cohorts, years, last_year)
