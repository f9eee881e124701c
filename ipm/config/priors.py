"""Priors as the user writes them: a distribution by name, or a fixed value."""

import math
import re
from typing import Any, Literal, Self

from pydantic import Field, model_serializer, model_validator
from pydantic.fields import FieldInfo

from ipm.config.section import Section
from ipm.errors import suggest

Family = Literal[
    "fixed",
    "uniform",
    "normal",
    "lognormal",
    "logit_normal",
    "beta",
    "gamma",
    "exponential",
    "logistic",
    "cauchy",
    "half_normal",
    "half_cauchy",
]

ARGUMENTS: dict[str, tuple[str, ...]] = {
    "fixed": ("value",),
    "uniform": ("lower", "upper"),
    "normal": ("mean", "sd"),
    "lognormal": ("meanlog", "sdlog"),
    "logit_normal": ("mean", "sd"),
    "beta": ("a", "b"),
    "gamma": ("shape", "rate"),
    "exponential": ("rate",),
    "logistic": ("location", "scale"),
    "cauchy": ("location", "scale"),
    "half_normal": ("sd",),
    "half_cauchy": ("scale",),
}
SPLIT_AT_COMMA = (
    "Inside { }, YAML splits a value at each comma. Put the value in quotes, or on a line of its own."
)
_POSITIVE = ("lognormal", "gamma", "exponential", "half_normal", "half_cauchy")


class Prior(Section):
    """A distribution, optionally truncated. A bare number stands for a fixed value, and text for a call."""

    dist: Family = Field(description="The family.")
    value: float | None = Field(None, description="fixed: the value.")
    mean: float | None = Field(None, description="normal: the mean. logit_normal: that of the logit.")
    sd: float | None = Field(
        None,
        gt=0,
        description="normal, half_normal: the SD (not a precision). logit_normal: that of the logit.",
    )
    meanlog: float | None = Field(None, description="lognormal: the mean of the logarithm.")
    sdlog: float | None = Field(None, gt=0, description="lognormal: the SD of the logarithm.")
    a: float | None = Field(None, gt=0, description="beta: the first shape.")
    b: float | None = Field(None, gt=0, description="beta: the second shape.")
    min: float | None = Field(None, description="beta: the start of its range, if not 0.")
    max: float | None = Field(None, description="beta: the end of its range, if not 1.")
    shape: float | None = Field(None, gt=0, description="gamma: the shape.")
    rate: float | None = Field(None, gt=0, description="gamma, exponential: the rate.")
    location: float | None = Field(None, description="logistic, cauchy: the centre.")
    scale: float | None = Field(None, gt=0, description="logistic, cauchy, half_cauchy: the scale.")
    lower: float | str | None = Field(None, description="Lower bound: a number, or an earlier parameter.")
    upper: float | str | None = Field(None, description="Upper bound: a number, or an earlier parameter.")

    @model_validator(mode="before")
    @classmethod
    def _expand_shorthand(cls, given: Any) -> Any:
        if isinstance(given, int | float) and not isinstance(given, bool):
            return {"dist": "fixed", "value": given}
        if isinstance(given, dict) and set(given) == {"fixed"}:
            return {"dist": "fixed", "value": given["fixed"]}
        if isinstance(given, str):
            return prior_from_text(given)
        return given

    @model_validator(mode="after")
    def _check_arguments(self) -> Self:
        needed = ARGUMENTS[self.dist]
        optional = {"fixed": (), "beta": ("min", "max", "lower", "upper")}.get(self.dist, ("lower", "upper"))
        given = self.model_dump().keys() - {"dist"}
        form = f"Write {{dist: {self.dist}, {', '.join(f'{name}: ...' for name in needed)}}}."
        if missing := [name for name in needed if name not in given]:
            raise ValueError(f"a {self.dist} prior needs {' and '.join(missing)}. {form}")
        if unused := sorted(given - {*needed, *optional}):
            raise ValueError(f"a {self.dist} prior takes no {' or '.join(unused)}. {form}")
        low, high = self.limits
        if not self.is_fixed and low >= high:
            raise ValueError(f"no value lies between its bounds, {low:g} and {high:g}. Widen them.")
        return self

    @model_serializer(mode="wrap")
    def _without_unused(self, serialise: Any) -> dict[str, Any]:
        return {name: value for name, value in serialise(self).items() if value is not None}

    @property
    def is_fixed(self) -> bool:
        return self.dist == "fixed"

    @property
    def support(self) -> tuple[float, float]:
        """The range of the family, before any truncation."""
        if self.dist in ("beta", "logit_normal"):
            return (0.0 if self.min is None else self.min, 1.0 if self.max is None else self.max)
        return (0.0 if self.dist in _POSITIVE else -math.inf, math.inf)

    @property
    def limits(self) -> tuple[float, float]:
        """The range after truncation, leaving aside bounds that name another parameter."""
        if self.value is not None:
            return self.value, self.value
        low, high = self.support
        return (
            max(low, self.lower) if isinstance(self.lower, float) else low,
            min(high, self.upper) if isinstance(self.upper, float) else high,
        )

    def __str__(self) -> str:
        def show(value: float | str | None) -> str:
            return f"{value:g}" if isinstance(value, float) else str(value)

        if self.is_fixed:
            return f"fixed at {show(self.value)}"
        arguments = ", ".join(f"{name} {show(getattr(self, name))}" for name in ARGUMENTS[self.dist])
        text = f"{self.dist}({arguments})"
        if self.min is not None or self.max is not None:
            text += " on {:g} to {:g}".format(*self.support)
        if self.dist != "uniform":
            text += f", above {show(self.lower)}" if self.lower is not None else ""
            text += f", below {show(self.upper)}" if self.upper is not None else ""
        return text


def prior_from_text(text: str) -> dict[str, Any]:
    """Return the keys of a prior that is written as a call, such as `normal(0.93, 0.01, upper=1)`."""
    call = re.fullmatch(r"\s*(\w+)\s*\(([^()]*)\)\s*", text)
    if call is None:
        if text.count("(") > text.count(")"):
            raise ValueError(f"{text!r} lacks its closing bracket. {SPLIT_AT_COMMA}")
        example = "normal(0.93, 0.01, upper=1) or {dist: normal, mean: 0.93, sd: 0.01}"
        raise ValueError(
            f"cannot be {text[:80]!r}. Write a number, or a distribution of plain numbers: {example}."
        )
    family, written = call.groups()
    if family not in ARGUMENTS:
        raise ValueError(f"there is no distribution {family!r}. {suggest(family, ARGUMENTS)}")
    form = f"Write {family}({', '.join(ARGUMENTS[family])}), and any bounds as lower= and upper=."
    keys: dict[str, Any] = {"dist": family}
    unnamed = iter(ARGUMENTS[family])
    for argument in written.split(","):
        name, _, value = map(str.strip, argument.rpartition("="))
        name = name or next(unnamed, "")
        if not name:
            raise ValueError(f"{text!r} has too many arguments. {form}")
        if name in keys:
            raise ValueError(f"{text!r} gives {name} twice. {form}")
        if name not in Prior.model_fields:
            raise ValueError(f"a {family} prior takes no {name}. {form}")
        keys[name] = _number_or_bound(name, value, form)
    if missing := [name for name in ARGUMENTS[family] if name not in keys]:
        raise ValueError(f"{text!r} lacks {' and '.join(missing)}. {form}")
    return keys


def _number_or_bound(name: str, value: str, form: str) -> float | str:
    """Read one argument of a prior. It is a number, except that a bound may name another parameter."""
    try:
        return float(value)
    except ValueError:
        if name in ("lower", "upper") and value.isidentifier():
            return value
        raise ValueError(f"its {name} must be a plain number, and is {value!r}. {form}") from None


def uniform(lower: float | str, upper: float | str) -> Prior:
    return Prior(dist="uniform", lower=lower, upper=upper)


def normal(mean: float, sd: float, lower: float | None = None, upper: float | None = None) -> Prior:
    return Prior(dist="normal", mean=mean, sd=sd, lower=lower, upper=upper)


def parameter(
    default: Prior | None,
    description: str,
    *,
    within: tuple[float | None, float | None] = (None, None),
    bounded_by: tuple[str, ...] = (),
) -> Any:
    """Declare a field of `Priors`.

    `within` is the range in which the parameter makes sense: a user's prior is truncated to it.
    `bounded_by` lists the quantities, known before this one, that a bound may name.
    """
    return Field(
        default,
        description=description,
        json_schema_extra={"within": list(within), "bounded_by": list(bounded_by)},
    )


class Priors(Section):
    """One `Prior` field per parameter, each declared with `parameter`, in the order they are drawn."""

    @model_validator(mode="before")
    @classmethod
    def _amend_defaults(cls, given: Any) -> Any:
        """Let `K: {upper: 3000}` change one number of the default prior."""
        if not isinstance(given, dict):
            return given
        amended = dict(given)
        for name, prior in given.items():
            if name in cls.model_fields and isinstance(prior, dict) and not {"dist", "fixed"} & prior.keys():
                default = cls.model_fields[name].default
                if isinstance(default, Prior):
                    amended[name] = default.model_dump() | prior
        return amended

    @model_validator(mode="after")
    def _confine(self) -> Self:
        for name, prior in self.by_name().items():
            store = self.__dict__ if name in self.__dict__ else self.__pydantic_extra__
            field = self.declared(name)
            assert store is not None and field is not None
            store[name] = _confined(name, prior, field)
        return self

    @classmethod
    def declared(cls, name: str) -> FieldInfo | None:
        """A parameter's `parameter`. A model extends this if it has parameters whose names come from the data."""
        return cls.model_fields.get(name)

    def by_name(self) -> dict[str, Prior]:
        return {name: prior for name, prior in self if isinstance(prior, Prior)}


def _confined(name: str, prior: Prior, field: FieldInfo) -> Prior:
    """The prior, truncated to the range in which its parameter makes sense."""
    rules: Any = field.json_schema_extra
    for bound in (prior.lower, prior.upper):
        if isinstance(bound, str) and bound not in rules["bounded_by"]:
            allowed = " or ".join(["a number", *rules["bounded_by"]])
            raise ValueError(f"{name} cannot be bounded by '{bound}'. Use {allowed}.")
    floor, ceiling = rules["within"]
    floor = -math.inf if floor is None else float(floor)
    ceiling = math.inf if ceiling is None else float(ceiling)
    low, high = prior.limits
    changes = {}
    if low < floor and not isinstance(prior.lower, str):
        changes["lower"] = floor
    if high > ceiling and not isinstance(prior.upper, str):
        changes["upper"] = ceiling
    if changes and (prior.dist in ("fixed", "uniform") or low >= ceiling or high <= floor):
        raise ValueError(
            f"{name} must lie between {floor:g} and {ceiling:g}, but is {prior}. Move it inside."
        )
    return prior.model_copy(update=changes)
