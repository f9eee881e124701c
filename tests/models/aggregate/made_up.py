"""Tiny made-up posteriors of the aggregate model, whose every result can be worked by hand."""

import numpy as np

from ipm.models.aggregate.config import AggregateConfig
from ipm.results import Fit, dataset


def configured(projection=None, priors=None, **model):
    sections = {"projection": projection or {}, "priors": priors or {}}
    return AggregateConfig(name="stock", model={"kind": "aggregate"} | model, **sections)


def made_up(years, abundance, surveys=None, cv=0.2, removals=None, **parameters):
    """`abundance` is (draw, year), and `surveys` maps years to estimates. A parameter is a number or one per draw."""
    abundance = np.asarray(abundance, float)
    parameters = {"extra_cv_surveys": 0, "N_lowest": abundance.min(axis=1)} | parameters
    values = {
        name: np.broadcast_to(value, len(abundance))[None].astype(float) for name, value in parameters.items()
    }
    values["N"] = abundance[None]
    if surveys is None:
        surveys = dict(zip(years, np.median(abundance, axis=0), strict=True))
    dims = {"N": ["year"], "removals": ["year"], "surveys": ["surveys_year"], "surveys_cv": ["surveys_year"]}
    coords = {"year": list(years), "surveys_year": list(surveys)}
    constants = {"surveys_cv": np.full(len(surveys), cv)}
    if removals is not None:
        values["removals"] = np.broadcast_to(removals, abundance.shape)[None].astype(float)
        constants["last_recorded_year"] = years[-1]
    observed = dataset({"surveys": list(surveys.values())}, dims, coords, sampled=False)
    observed["surveys"].attrs |= {"kind": "surveys", "name": "surveys"}
    return Fit(
        {
            "posterior": dataset(values, dims, coords),
            "observed_data": observed,
            "constant_data": dataset(constants, dims, coords, sampled=False),
        }
    )
