"""The rates of each kind, and the priors that every rate has."""

from typing import Any

from pydantic import create_model

from ipm.config import Prior, Priors, parameter, uniform

RATES = {
    "cjs": ("survival", "detection"),
    "multistate": ("survival", "detection", "transition"),
    "popan": ("survival", "detection", "entry"),
    "robust_design": ("survival", "detection", "recapture", "leave", "stay_away", "entry"),
    "live_dead": ("survival", "detection", "recovery", "fidelity"),
}

MEANINGS = {
    "survival": "Apparent survival over one year, or one `data.time_unit`.",
    "detection": "The chance that a living animal is seen.",
    "transition": "The chance that a survivor moves from one state to another.",
    "entry": "The share of the superpopulation that arrives at an occasion.",
    "recapture": "The chance that an animal is seen again within a primary occasion.",
    "leave": "The chance that a survivor who was present is away at the next primary occasion.",
    "stay_away": "The chance that a survivor who was away is still away at the next.",
    "recovery": "The chance that a death is reported.",
    "fidelity": "The chance that a survivor stays where it can be seen.",
}

_TRUE_SURVIVAL = "Survival over one year, or one `data.time_unit`."

SHARES = ("transition", "entry")
"""Multinomial logits: their cells sum to 1."""

SEEING = ("detection", "recapture")
"""These belong to an occasion. The others belong to an interval."""

TIES = {"recapture": "detection", "stay_away": "leave"}
"""A rate, and the one that it may be set equal to."""

WITH_ABUNDANCE = ("popan", "robust_design")

SHORTEST_TREND = 0.75
"""In years. A change over less time is one of seasons, and means nothing as a yearly rate."""


def priors_of(kind: str) -> type[Priors]:
    fields: dict[str, Any] = {}
    for rate in RATES[kind]:
        if rate not in SHARES:
            is_true_survival = (kind, rate) == ("live_dead", "survival")
            meaning = _TRUE_SURVIVAL if is_true_survival else MEANINGS[rate]
            fields[rate] = parameter(uniform(0, 1), meaning, within=(0, 1))
        fields[f"{rate}_coefficients"] = parameter(
            Prior(dist="logistic", location=0, scale=1),
            f"Coefficients of {rate} on the logit scale, with covariates standardised.",
        )
        for over, among, sd in (("time", "occasions", 1.5), ("id", "animals", 2.5)):
            fields[f"{rate}_{over}_sd"] = parameter(
                Prior(dist="half_normal", sd=sd), f"The SD of logit {rate} among {among}.", within=(0, None)
            )
    name = kind.title().replace("_", "") + "Priors"
    typed: dict[str, Any] = {key: (Prior, field) for key, field in fields.items()}
    return create_model(name, __base__=Priors, __module__=__name__, **typed)
