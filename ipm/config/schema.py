"""The sections that every config has. Each model subclasses the ones it extends."""

import re
import unicodedata
from pathlib import Path
from typing import Annotated, Any, ClassVar, Literal, Self, get_args

from pydantic import AfterValidator, Field, field_validator, model_validator

from ipm.cautions import Kind
from ipm.config.priors import Priors
from ipm.config.reading import ReadOptions, Source
from ipm.config.section import Section
from ipm.errors import suggest

MAX_DRAWS = 100_000
MAX_DRAWS_IN_ALL = 400_000
MAX_PATHS = 1_000_000
MAX_HORIZON = 1_000

_FIRST_DRAWS_IN_ALL = 1600
_RESERVED_ON_WINDOWS = re.compile(r"(con|prn|aux|nul|com\d|lpt\d)(\..*)?", re.IGNORECASE)


def _folder_name(name: str) -> str:
    name = unicodedata.normalize("NFC", name)
    if not re.fullmatch(r"[^\W_]([\w .+=-]{0,98}[^\W_])?", name) or _RESERVED_ON_WINDOWS.fullmatch(name):
        raise ValueError(
            f"{name!r} cannot name a folder. Use up to 100 letters, digits, spaces and . _ + = -, "
            "starting and ending with a letter or digit."
        )
    return name


Auto = Literal["auto"]
RunName = Annotated[str, AfterValidator(_folder_name)]
Year = Annotated[int, Field(ge=0, le=3000)]
Seed = Annotated[int, Field(ge=0, lt=2**32)]
Horizon = Annotated[int, Field(ge=1, le=MAX_HORIZON)]


class ModelSection(Section):
    """Which model, and its structure."""

    kind: str = Field(description="The model.")


class DataSection(Section):
    """The data. Every `Path` field is a file: the loader resolves it, and a run keeps a copy."""

    read: dict[str, ReadOptions] = Field({}, description="How to read an ambiguous file, by its key.")

    @model_validator(mode="after")
    def _options_name_files(self) -> Self:
        keys = [name for name in type(self).model_fields if name != "read"]
        for key in self.read.keys() - set(keys):
            raise ValueError(f"read.{key} names no data file. {suggest(key, keys)}")
        return self

    def files(self) -> dict[str, Path]:
        return {key: value for key, value in self if isinstance(value, Path)}

    def source(self, key: str) -> Source:
        return Source(path=getattr(self, key), key=key, options=self.read.get(key, ReadOptions()))


class Sampler(Section):
    """How the posterior is sampled."""

    usual_warmup: ClassVar[int] = 500
    """What `warmup: auto` begins with. A model sets its own."""

    method: Literal["nuts"] = Field("nuts", description="The sampler.")
    chains: int = Field(4, ge=1, le=256, description="Chains.")
    warmup: Annotated[int, Field(ge=10, le=MAX_DRAWS)] | Auto = Field(
        "auto", description="NUTS: iterations of tuning per chain; auto leaves it to the model."
    )
    draws: Annotated[int, Field(ge=4, le=MAX_DRAWS)] | Auto = Field(
        "auto", description="Draws kept per chain; auto goes on until they are good enough."
    )
    max_draws: int = Field(
        5000, ge=4, le=MAX_DRAWS, description="NUTS: where draws: auto gives up, per chain."
    )
    seed: Seed = Field(1, description="The same seed gives the same draws.")
    target_accept: float = Field(0.85, gt=0, lt=1, description="NUTS: raise it against divergences.")
    max_tree_depth: int = Field(10, ge=1, le=15, description="NUTS: at most 2^depth steps per draw.")
    chain_method: Literal["auto", "parallel", "vectorized"] = Field(
        "auto",
        description="NUTS: a thread per chain (auto on a CPU), or one program for all (auto on a GPU).",
    )

    @model_validator(mode="after")
    def _within_limit(self) -> Self:
        if self.chains * self.most_draws > MAX_DRAWS_IN_ALL:
            raise ValueError(f"chains × draws is past the limit of {MAX_DRAWS_IN_ALL:,}. Lower one of them.")
        return self

    @property
    def is_automatic(self) -> bool:
        return self.draws == "auto"

    @property
    def first_warmup(self) -> int:
        return self.usual_warmup if self.warmup == "auto" else self.warmup

    @property
    def first_draws(self) -> int:
        """Per chain, before any are judged."""
        return (
            min(max(_FIRST_DRAWS_IN_ALL // self.chains, 200), self.most_draws)
            if self.draws == "auto"
            else self.draws
        )

    @property
    def most_draws(self) -> int:
        """Per chain."""
        return min(self.max_draws, MAX_DRAWS_IN_ALL // self.chains) if self.draws == "auto" else self.draws


class ParticleSampler(Sampler):
    """The same, for a model that can also be fitted with particles."""

    method: Literal["nuts", "particles"] = Field(  # type: ignore[assignment]
        "particles", description="particles is exact; nuts fits only scenarios without events."
    )
    particles: Annotated[int, Field(ge=100, le=5_000_000)] | Auto = Field(
        "auto",
        description="Particles per chain and scenario; auto is as many as needed, or 15,000 if draws is set.",
    )

    @property
    def is_automatic(self) -> bool:
        return self.draws == "auto" and (self.method == "nuts" or self.particles == "auto")

    @property
    def first_draws(self) -> int:
        return super().first_draws if self.method == "nuts" else self.most_draws

    @property
    def most_draws(self) -> int:
        if self.method == "nuts" or self.draws != "auto":
            return super().most_draws
        return max(4000 // self.chains, 1000)


class Scenario(Section):
    """One future. Each model adds what a scenario can change."""

    description: str = Field("", description="Shown in the report.")


class ProjectionSettings(Section):
    """What `ipm project` computes."""

    horizons: tuple[Horizon, ...] = Field(
        (10, 25, 50, 100), min_length=1, description="Years ahead at which risk is reported."
    )
    paths: int = Field(4000, ge=2, le=MAX_PATHS, description="Simulated futures per scenario.")
    quasi_extinction: float | None = Field(50, ge=0, description="Quasi-extinct at or below this size.")
    recovery_target: float | None = Field(None, gt=0, description="Recovered above this size.")
    seed: Seed | None = Field(None, description="Left out, the seed of the fit.")
    scenarios: dict[str, Any] = Field({}, description="Futures by name.")

    @field_validator("horizons")
    @classmethod
    def _in_order(cls, horizons: tuple[int, ...]) -> tuple[int, ...]:
        return tuple(sorted(set(horizons)))

    @property
    def years(self) -> int:
        """The length of the projection."""
        return self.horizons[-1]


class Study(Section):
    """What `ipm study` simulates and fits."""

    datasets: int = Field(20, ge=1, le=100_000, description="Data sets simulated per design.")
    calibrate: bool = Field(False, description="Draw each truth from the priors, and test its rank.")
    designs: dict[str, dict[str, Any]] = Field(
        {}, description="Ways to simulate, by name: each maps dotted config keys to values."
    )
    fits: dict[str, dict[str, Any]] = Field(
        {}, description="Ways to fit each data set, by name: each maps dotted config keys to values."
    )


class Config(Section):
    """A whole config. Each model has a subclass that narrows the sections to its own."""

    name: RunName = Field(description="Names the run folder.")
    description: str = Field("", description="Shown at the top of the report.")
    model: ModelSection
    data: DataSection = DataSection()
    simulated: dict[str, str] = Field({}, description="Inputs that are simulated: key, and how.")
    assumed: dict[str, str] = Field({}, description="Inputs that are assumptions: key, and why.")
    accept: dict[str, str] = Field({}, description="Cautions that are understood: id, and the reason.")
    priors: Priors = Priors()
    sampler: Sampler = Sampler()
    projection: ProjectionSettings = ProjectionSettings()
    simulate: Section = Section()
    study: Study = Study()

    @field_validator("accept")
    @classmethod
    def _ids_with_reasons(cls, accept: dict[str, str]) -> dict[str, str]:
        for name, reason in accept.items():
            kind, _, subject = name.partition(":")
            if kind not in get_args(Kind) or not subject or subject != subject.strip():
                mend = 'Copy it from the caution, in quotes, as in "prior_bound:K": the reason.'
                raise ValueError(f"{name!r} is not the id of a caution. {mend}")
            if not reason.strip():
                raise ValueError(
                    f"{name!r} has no reason. Say why it can be accepted: the report prints this."
                )
        return accept

    @classmethod
    def restore(cls, values: dict[str, Any]) -> None:
        """Amend the values read from a run's config.yaml, so that they name the model that was fitted then.

        A model needs this when a new key's default differs from what it did before the key existed.
        """
