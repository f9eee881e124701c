"""The config of `ipm simulate`: the truth, and the design of any data that are not to copy that of a file."""

from typing import Annotated, Literal

from pydantic import Discriminator, Field, Tag

from ipm.config import Section

MAX_RELEASED = 100_000


class LabelRange(Section):
    """Years or ages at equal steps."""

    first: int = Field(description="The first.")
    last: int = Field(description="The last.")
    every: int = Field(1, ge=1, description="The step between them.")


def _form_of(given: object) -> str:
    """Tell pydantic which form was meant, so that an error speaks of that form alone."""
    if isinstance(given, dict | Section):
        return "keys"
    return "list" if isinstance(given, list | tuple) else "one"


Labels = Annotated[
    Annotated[Literal["all", "none"], Tag("one")]
    | Annotated[tuple[int, ...], Field(min_length=1, max_length=5000), Tag("list")]
    | Annotated[LabelRange, Tag("keys")],
    Discriminator(_form_of),
]
Cells = Annotated[
    Annotated[float, Tag("one")] | Annotated[tuple[float | None, ...], Tag("list")], Discriminator(_form_of)
]
_Animals = Annotated[int, Field(ge=0, le=MAX_RELEASED)]
_OneOrByYear = Annotated[_Animals, Tag("one")] | Annotated[tuple[_Animals, ...], Tag("list")]
Released = Annotated[_OneOrByYear, Discriminator(_form_of)]
Releases = Annotated[_OneOrByYear | Annotated[dict[str, Released], Tag("keys")], Discriminator(_form_of)]


class TableDesign(Section):
    """The rows of one simulated table, and those of its columns that are not drawn."""

    year: Labels = Field(
        "all", description="The years with a row: all, none, a list of every one, or {first, last, every}."
    )
    age: Labels = Field("none", description="The ages with a row in each of those years, in the same forms.")
    columns: dict[str, Cells] = Field(
        {},
        description="Columns such as a sample size, a covariate or a survey's cv. Each is one number, or a list by "
        "row, by year or by age.",
    )
    sample_size: Released | None = Field(
        None, description="The animals in each year's multinomial: one number, or a list by year."
    )


class LifeCycleDesign(Section):
    """The truth and the sampling design of `ipm simulate`. Data that are not laid out here copy their file's design."""

    truth: dict[str, float] = Field(
        {},
        description="True values of priors, or of draws under model.start or model.year. A prior that is left out "
        "takes its median.",
    )
    tables: dict[str, TableDesign] = Field({}, description="The design of each table, by name.")
    releases: dict[str, Releases] = Field(
        {},
        description="For each file of histories, the animals newly marked each year: one number, a list by year, "
        "or either of those for each first code.",
    )
