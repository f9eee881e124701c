"""The config section that describes a catastrophe. `deaths.py` works out what it does in a projection."""

from pydantic import Field

from ipm.config import Section


class Catastrophe(Section):
    """A die-off that strikes at random."""

    probability: float = Field(ge=0, le=1, description="The chance of one in any year.")
    mortality: float = Field(ge=0, le=1, description="The share of the animals, of every age, that it kills.")
