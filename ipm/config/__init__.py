"""The config: its schema, its priors, and how it is read from YAML."""

from ipm.config.priors import Prior, Priors, normal, parameter, uniform
from ipm.config.schema import (
    Config,
    DataSection,
    Goal,
    ModelSection,
    ParticleSampler,
    ProjectionSettings,
    Sampler,
    Scenario,
    Year,
)
from ipm.config.section import Section

__all__ = [
    "Config",
    "DataSection",
    "Goal",
    "ModelSection",
    "ParticleSampler",
    "Prior",
    "Priors",
    "ProjectionSettings",
    "Sampler",
    "Scenario",
    "Section",
    "Year",
    "normal",
    "parameter",
    "uniform",
]
