"""The configs of the capture–recapture models.

Each kind has a `model` section (a `Structure`), a `priors` section that is built from its rates, and a `simulate`
section. A subclass of `RecaptureConfig` joins the three to the kind's record, and is then offered as a model.
"""

from typing import TYPE_CHECKING, Annotated, Any, ClassVar, Literal, Self

from pydantic import AfterValidator, BeforeValidator, Field, PrivateAttr, field_validator, model_validator

from ipm.config import Config, ModelSection, Priors, Section, Year
from ipm.data import RecaptureData
from ipm.errors import suggest
from ipm.models.capture_recapture.config import kinds, truth
from ipm.models.capture_recapture.config.abundance import (
    AbundanceData,
    GrowthProjection,
    drop_invalid_scenarios,
)
from ipm.models.capture_recapture.config.formulas import Formula, parse
from ipm.models.capture_recapture.config.rates import MARKED, MEANINGS, TIES, TRUE_SURVIVAL, priors_of
from ipm.models.capture_recapture.process.mixture import MIXTURE
from ipm.parts.stock.estimates import StockSection
from ipm.parts.stock.marked_share import MarkedShare

_MAX_NODES = 241  # of the grid of individual effects
_MAX_NODES_OF_TWO = 61  # along each side of the grid, if two rates have such effects
MAX_STATES = 20


def _parsed(text: str) -> str:
    """Refuse a formula that breaks the grammar, and keep any other as it was written."""
    parse(text)
    return text


def _as_list(given: object) -> object:
    """Let one value stand for a list of one."""
    if given is None or isinstance(given, list | tuple):
        return given
    return [given]


FormulaText = Annotated[str, AfterValidator(_parsed)]
Counts = Annotated[tuple[int, ...] | None, BeforeValidator(_as_list, int | list[int] | None)]
Numbers = Annotated[tuple[float, ...] | None, BeforeValidator(_as_list, float | list[float] | None)]
Names = Annotated[tuple[str, ...] | None, BeforeValidator(_as_list, str | int | list[str | int] | None)]


def _rate(name: str, default: str = "constant", further: str = "", meaning: str = "") -> Any:
    """Declare the key that holds a rate's formula.

    `further` is added to its description, and `meaning` takes the place of the rate's usual meaning there.
    """
    meaning = meaning or MEANINGS[name]
    return Field(default, description=f"{meaning} `constant`, `year` or a formula{further}.")


class Fixed(Section):
    """Rows of estimates.csv that are held at a value. Each key takes one value or a list.

    A key that is left out means all its values, except as `occasion` and `to` say.
    """

    parameter: str = Field(description="The rate.")
    value: truth.Probability = Field(description="Its value.")
    group: Names = Field(None, description="The group, its values joined with a dot.")
    occasion: Counts = Field(
        None,
        description="The occasion, from 1. For an interval, the one at its start. If `entry` is given neither this "
        "nor `time`, every occasion but the first.",
    )
    time: Numbers = Field(None, description="The same, by its year or time.")
    secondary: Counts = Field(None, description="The secondary occasion, from 1 in each primary.")
    tsm: Numbers = Field(None, description="The lower end of the class of time since marking.")
    state: Names = Field(None, description="The state.")
    to: Names = Field(None, description="The state moved to. Left out, every move but staying.")


class Structure(ModelSection):
    # The key `kind` is only the name of the kind of model. `traits` is the record of what is true of that kind.
    traits: ClassVar[kinds.KindTraits]

    detection: FormulaText = _rate("detection")
    tsm_breaks: tuple[float, ...] = Field(
        (0.0, 1.0),
        min_length=1,
        max_length=100,
        description="Lower ends of the classes of time since marking.",
    )
    fixed: Annotated[tuple[Fixed, ...], BeforeValidator(_as_list)] = Field(
        (), description="Rates held at a value. A later entry overrides an earlier."
    )
    grid_nodes: int = Field(
        31,
        ge=5,
        le=_MAX_NODES,
        description="Points of the grid for each rate with `(1 | id)`. A fit adds more if it must.",
    )
    last_year: Year | None = Field(None, description="Leave out the occasions after this year.")

    # These are the names of the config's groupings and covariates, which `RecaptureConfig` fills in.
    _own_names: frozenset[str] = PrivateAttr(frozenset())

    @field_validator("tsm_breaks")
    @classmethod
    def _rise_from_zero(cls, breaks: tuple[float, ...]) -> tuple[float, ...]:
        if breaks[0] != 0 or list(breaks) != sorted(set(breaks)):
            raise ValueError("must start at 0 and rise, as in [0, 1, 3].")
        return breaks

    @field_validator(*TIES, check_fields=False)
    @classmethod
    def _tied_or_parsed(cls, text: str, info: Any) -> str:
        if text == TIES[info.field_name]:
            return text
        return _parsed(text)

    @model_validator(mode="after")
    def _fits_the_kind(self) -> Self:
        return self.checked()

    def checked(self) -> Self:
        """Refuse a fixed rate that the model does not have, and more individual effects than a grid can hold."""
        for fixed in self.fixed:
            name = fixed.parameter
            if name not in self.rates:
                raise ValueError(
                    f"fixed names {name!r}, which is no rate of {self.kind}. {suggest(name, self.rates)}"
                )
        if len(self.varying_by_animal) > 2:
            raise ValueError("at most two rates can have (1 | id), as their grids multiply. Remove one.")
        if self.grid_nodes > self.most_nodes:
            raise ValueError(
                f"with (1 | id) in two rates, grid_nodes can be at most {self.most_nodes}. Lower it."
            )
        return self

    @property
    def most_nodes(self) -> int:
        """Return the largest `grid_nodes` that these formulas allow."""
        return _MAX_NODES_OF_TWO if len(self.varying_by_animal) > 1 else _MAX_NODES

    @property
    def rates(self) -> tuple[str, ...]:
        """Name the rates that are modelled. Where entry is a nuisance, it is modelled only if animals differ at random.

        An animal first seen late may then be a shy resident, and only a model of entry can say how likely that is.
        """
        if not self.traits.entry_is_nuisance:
            return self.traits.rates
        others = tuple(rate for rate in self.traits.rates if rate != "entry")
        if any(self.differs_by_animal(rate) for rate in others):
            return self.traits.rates
        return others

    def is_built_in(self, name: str) -> bool:
        """Say whether a name has its built-in meaning. A grouping or covariate of that name takes its place."""
        return name not in self._own_names

    def has_mixture(self, rate: str) -> bool:
        """Say whether a rate's formula has the hidden classes of `mixture`."""
        return MIXTURE in self.formula(rate).names and self.is_built_in(MIXTURE)

    def differs_by_animal(self, rate: str) -> bool:
        """Say whether a rate differs between animals in a way that is not observed, by `(1 | id)` or `mixture`."""
        return "id" in self.formula(rate).random or self.has_mixture(rate)

    @property
    def has_entry(self) -> bool:
        """Say whether the model follows animals from their entry, and so explains when each was first seen."""
        return "entry" in self.rates

    @property
    def follows_unmarked(self) -> bool:
        """Say whether the likelihood covers animals before their first sighting, and so those never seen."""
        return self.has_entry or self.traits.is_closed

    @property
    def responds_to_capture(self) -> bool:
        """Say whether the formulas let recapture differ from detection."""
        if "recapture" not in self.rates:
            return False
        has_marked = MARKED in self.formula("detection").names and self.is_built_in(MARKED)
        return has_marked or self.source("recapture") == "recapture"

    @property
    def state_codes(self) -> tuple[str, ...] | None:
        """Return `model.states`, the codes of the living states.

        An empty tuple means that they are to be taken from the file. None means that this kind has no states.
        """
        return getattr(self, "states", None)

    @property
    def stock_settings(self) -> StockSection | None:
        """Return the keys of trend and PBR, which only a kind with abundance has."""
        return self if isinstance(self, StockSection) else None

    def written(self, rate: str) -> str:
        """Return a rate's key as the config gives it: a formula, a word such as `constant`, or another rate."""
        return getattr(self, rate)

    def source(self, rate: str) -> str:
        """Name the rate whose parameters this one uses. That is itself, unless it is set equal to another."""
        if self.written(rate) == TIES.get(rate):
            return TIES[rate]
        return rate

    def formula(self, rate: str) -> Formula:
        """Return the parsed formula of a rate, or that of the rate to which it is set equal."""
        return parse(self.written(self.source(rate)))

    @property
    def varying_by_animal(self) -> list[str]:
        """Name the rates that have `(1 | id)` in a formula of their own."""
        own_rates = [rate for rate in self.rates if self.source(rate) == rate]
        return [rate for rate in own_rates if "id" in self.formula(rate).random]


class OpenStructure(Structure):
    survival: FormulaText = _rate("survival")


class CjsStructure(OpenStructure):
    traits = kinds.CJS

    kind: Literal["cjs"] = Field(description="The model.")


class MultistateStructure(OpenStructure):
    traits = kinds.MULTISTATE

    kind: Literal["multistate"] = Field(description="The model.")
    states: tuple[str, ...] = Field(
        (), max_length=MAX_STATES, description="The codes of the states. Left out, those in the file."
    )
    transition: FormulaText = _rate("transition", "~ 0 + state:to")


class PopanStructure(OpenStructure, StockSection):
    traits = kinds.POPAN

    kind: Literal["popan"] = Field(description="The model.")
    entry: FormulaText = _rate("entry")


class RobustStructure(OpenStructure, StockSection):
    traits = kinds.ROBUST_DESIGN

    kind: Literal["robust_design"] = Field(description="The model.")
    recapture: str = _rate("recapture", "detection", "; or `detection`, to equal it")
    leave: FormulaText = _rate("leave")
    stay_away: str = _rate("stay_away", further="; or `leave`, for random emigration")
    entry: FormulaText = _rate(
        "entry",
        "~ time",
        ". It is used only if another rate has `(1 | id)` or `mixture`. Unless it names a grouping, `group` is "
        "added to it",
    )


class LiveDeadStructure(OpenStructure):
    traits = kinds.LIVE_DEAD

    kind: Literal["live_dead"] = Field(description="The model.")
    survival: FormulaText = _rate("survival", meaning=TRUE_SURVIVAL)
    recovery: FormulaText = _rate("recovery")
    fidelity: FormulaText = _rate("fidelity")


class ClosedStructure(Structure, StockSection):
    traits = kinds.CLOSED

    kind: Literal["closed"] = Field(description="The model.")
    recapture: str = _rate("recapture", "detection", "; or `detection`, to equal it")


# The type checker cannot follow classes that are built as the program runs, so it is shown their base class.
if TYPE_CHECKING:
    CjsPriors = Priors
    MultistatePriors = Priors
    PopanPriors = Priors
    RobustPriors = Priors
    LiveDeadPriors = Priors
    ClosedPriors = Priors
else:
    CjsPriors = priors_of(kinds.CJS)
    MultistatePriors = priors_of(kinds.MULTISTATE)
    PopanPriors = priors_of(kinds.POPAN)
    RobustPriors = priors_of(kinds.ROBUST_DESIGN)
    LiveDeadPriors = priors_of(kinds.LIVE_DEAD)
    ClosedPriors = priors_of(kinds.CLOSED)


class RecaptureConfig(Config):
    model: Structure
    data: RecaptureData = RecaptureData()
    simulate: truth.Truth

    @model_validator(mode="after")
    def _own_names_win(self) -> Self:
        """Tell the `model` section which names are the user's own, since that can decide which rates it has."""
        covariates = self.data.covariates
        names = [*self.data.groups, *self.simulate.groups, *covariates.individual, *covariates.time]
        self.model._own_names = frozenset(names)
        self.model.checked()
        return self

    @classmethod
    def traits(cls) -> kinds.KindTraits:
        """Return the record of the kind, which the class of the `model` section holds."""
        structure: Any = cls.model_fields["model"].annotation
        return structure.traits

    @classmethod
    def can_project(cls) -> bool:
        """Say whether the kind has an abundance by year, and so has futures."""
        return cls.model_fields["projection"].annotation is GrowthProjection

    @classmethod
    def restore(cls, values: dict[str, Any]) -> None:
        """Let a run open even if it stored scenarios that an earlier release, which had no futures, never checked."""
        if cls.can_project() and isinstance(values.get("projection"), dict):
            drop_invalid_scenarios(values["projection"])

    @property
    def marked_share(self) -> MarkedShare | None:
        """Return `data.marked_share`, which only a kind with abundance has."""
        return self.data.marked_share if isinstance(self.data, AbundanceData) else None


class CjsConfig(RecaptureConfig):
    model: CjsStructure
    priors: CjsPriors = Field(default_factory=CjsPriors)
    simulate: truth.MarkedTruth = Field(default_factory=truth.MarkedTruth)


class MultistateConfig(RecaptureConfig):
    model: MultistateStructure
    priors: MultistatePriors = Field(default_factory=MultistatePriors)
    simulate: truth.MultistateTruth = Field(default_factory=truth.MultistateTruth)


class PopanConfig(RecaptureConfig):
    model: PopanStructure
    data: AbundanceData = AbundanceData()
    projection: GrowthProjection = GrowthProjection()
    priors: PopanPriors = Field(default_factory=PopanPriors)
    simulate: truth.PopanTruth = Field(default_factory=truth.PopanTruth)


class RobustConfig(RecaptureConfig):
    model: RobustStructure
    data: AbundanceData = AbundanceData()
    projection: GrowthProjection = GrowthProjection()
    priors: RobustPriors = Field(default_factory=RobustPriors)
    simulate: truth.RobustTruth = Field(default_factory=truth.RobustTruth)


class LiveDeadConfig(RecaptureConfig):
    model: LiveDeadStructure
    priors: LiveDeadPriors = Field(default_factory=LiveDeadPriors)
    simulate: truth.LiveDeadTruth = Field(default_factory=truth.LiveDeadTruth)


class ClosedConfig(RecaptureConfig):
    model: ClosedStructure
    data: AbundanceData = AbundanceData()
    priors: ClosedPriors = Field(default_factory=ClosedPriors)
    simulate: truth.ClosedTruth = Field(default_factory=truth.ClosedTruth)
