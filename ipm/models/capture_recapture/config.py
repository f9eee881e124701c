"""The config of the Cormack–Jolly–Seber model."""

from typing import Annotated, Literal

from pydantic import Field

from ipm.config import Config, ModelSection, Prior, Priors, Section, Year, parameter, uniform
from ipm.data import HistoryData

Probability = Annotated[float, Field(ge=0, le=1)]


class CjsStructure(ModelSection):
    kind: Literal["cjs"] = Field(description="The model.")
    survival: Literal["constant", "year"] = Field("constant", description="One rate, or one per interval.")
    detection: Literal["constant", "year"] = Field("constant", description="One rate, or one per year.")


class CjsPriors(Priors):
    survival: Prior = parameter(uniform(0, 1), "Apparent survival from one year to the next.", within=(0, 1))
    detection: Prior = parameter(uniform(0, 1), "The chance that a living animal is seen.", within=(0, 1))


class CjsDesign(Section):
    first_year: Year = Field(2001, description="The first year.")
    years: int = Field(10, ge=2, le=200, description="Years of survey.")
    marked: int = Field(40, ge=1, le=500, description="Animals first seen each year.")
    survival: Probability = Field(0.9, description="True survival.")
    detection: Probability = Field(0.5, description="True detection.")


class CjsConfig(Config):
    model: CjsStructure
    data: HistoryData = HistoryData()
    priors: CjsPriors = CjsPriors()
    simulate: CjsDesign = CjsDesign()
