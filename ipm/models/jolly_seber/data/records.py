"""The checked data, and the "form" of the model for them: the config's effects, less those that they cannot inform."""

from dataclasses import dataclass, replace

import numpy as np

from ipm.cautions import Caution
from ipm.models.jolly_seber.config import JollySeberSection, YearEffect
from ipm.models.jolly_seber.data.ageing import chances_needed
from ipm.models.jolly_seber.data.catalogue import UNKNOWN_SEX, Catalogue

_USUAL_AUGMENTATION = 300
_SPARE_HISTORIES = 200


@dataclass(frozen=True)
class JollySeberForm:
    """Which terms the model has. The density is compiled once for each form."""

    births: bool  # entries follow the counted births, and are not free
    calf_year: bool  # calf survival varies by year
    calves_hidden: bool  # animals that enter in the last year cannot be seen
    calves_identified: bool  # the last year's calves can be in the records
    ageing: tuple[str, ...]  # the names of the chances of a known year of entry that are estimated
    recovery: bool  # deaths are found with a chance that is estimated
    unseen_found: bool  # that chance applies even to animals that were never seen
    sex_known: bool  # of at least one animal
    survival_age: bool
    survival_female: bool
    survival_regime: bool
    survival_year: YearEffect
    detection_female: bool
    detection_calf: bool
    detection_year: YearEffect
    random_years: str
    ages: int  # classes of age that differ in survival; the last is adult
    nodes: int  # points of the grid of individual effects; 1 if there are none

    @property
    def sexes(self) -> int:
        """The number of sexes that differ in survival or detection."""
        return 2 if self.survival_female or self.detection_female else 1

    def parameters(self) -> list[str]:
        """Name the parameters that have a prior in this form."""
        used = {
            "survival_intercept": True,
            "survival_age": self.survival_age,
            "survival_female": self.survival_female,
            "survival_regime": self.survival_regime,
            "survival_year_sd": self.survival_year == "random",
            "survival_year": self.survival_year == "fixed",
            "detection_intercept": True,
            "detection_female": self.detection_female,
            "detection_calf": self.detection_calf,
            "detection_individual_sd": self.nodes > 1,
            "detection_year_sd": self.detection_year == "random",
            "detection_year": self.detection_year == "fixed",
            "proportion_female": self.sex_known,
            "calf_survival": self.births,
            "calf_survival_year_sd": self.calf_year,
            **dict.fromkeys(self.ageing, True),
            "recovery": self.recovery,
            "last_year_recovery": self.recovery,
            "entry": True,
        }
        return [name for name, wanted in used.items() if wanted]

    def scalars(self) -> list[str]:
        """Name the parameters that are single numbers in every form that has them."""
        return [name for name in self.parameters() if not name.endswith(("_year", "entry"))]


@dataclass(frozen=True)
class JollySeberObservations:
    """The checked data.

    `whole` is the same as `catalogue`, except in a retrospective. There it is the catalogue of all years, which still
    sets the form and the shapes of the arrays, so that every peel fits the same model with one compilation.
    """

    catalogue: Catalogue
    whole: Catalogue
    regime: np.ndarray  # by year of `whole`: 1 if the interval that it starts is in the later regime
    births: np.ndarray | None  # by year of `catalogue`: calves less known losses; 0 in the first year
    empty_histories: int = 0  # the number of empty rows in NOAA's file
    notes: tuple[str, ...] = ()
    cautions: tuple[Caution, ...] = ()
    calves: np.ndarray | None = None  # as `births`, but with those lost
    has_deaths: bool = True  # the files know of a death, even if the model ignores it
    has_unmet: bool = False  # rows were left out because ageing is estimated; see `listed_unmet`

    def cut_to(self, catalogue: Catalogue) -> "JollySeberObservations":
        """Return the data with this earlier catalogue, and the births of its years."""
        births = None if self.births is None else self.births[: catalogue.length]
        calves = None if self.calves is None else self.calves[: catalogue.length]
        return replace(self, catalogue=catalogue, births=births, calves=calves)

    def augmentation(self, model: JollySeberSection) -> int:
        """Return the number of empty histories: that of the config, or else of NOAA's file, or else an ample one."""
        return model.augmentation or self.empty_histories or self.ample_augmentation()

    def ample_augmentation(self) -> int:
        """Return a number of empty histories that should leave room for all the animals that were never seen."""
        animals = len(self.catalogue)
        entries = 0 if self.births is None else int(self.births.sum() + self.catalogue.known_alive()[0])
        return max(_USUAL_AUGMENTATION, animals // 3, entries - animals + _SPARE_HISTORIES)

    def form(self, model: JollySeberSection) -> JollySeberForm:
        """Return the form of the model: the terms that the config asks for and that these data can inform."""
        survival = model.survival
        detection = model.detection
        animals = self.whole
        sex_known = bool((animals.sex != UNKNOWN_SEX).any())
        young_known = bool((animals.age[:, :-1] < survival.adult_age).any())
        by_age = survival.age and young_known
        by_sex = survival.female and sex_known
        births = model.entry == "births"
        found = animals.found | animals.found_late
        recovery = model.found_deaths == "recovery" and bool(found.any())
        ageing = chances_needed(animals) if model.ageing == "estimated" else ()
        return JollySeberForm(
            births=births,
            calf_year=model.calf_mortality == "year",
            calves_hidden=births and not model.calves_identified,
            calves_identified=model.calves_identified,
            ageing=ageing,
            recovery=recovery,
            unseen_found=recovery and not animals.seen[found].any(axis=1).all(),
            sex_known=sex_known,
            survival_age=by_age,
            survival_female=by_sex,
            survival_regime=survival.regime is not False and bool(np.ptp(self.regime[:-1])),
            survival_year=survival.year,
            detection_female=detection.female and sex_known,
            detection_calf=detection.calf and "aged_if_seen" in ageing,
            detection_year=detection.year,
            random_years=model.random_years,
            ages=survival.adult_age + 1 if by_age or by_sex else 1,
            nodes=detection.grid_nodes if detection.individual else 1,
        )
