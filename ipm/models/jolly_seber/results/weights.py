"""How probable each possible life of each animal is, given its history and a draw of the parameters.

`likelihood.lives` defines lives and records. This is the sampler's likelihood again, in NumPy and for many draws at
once, but it keeps the terms of each sum so that `states` can draw from them.
"""

from typing import NamedTuple

import numpy as np

from ipm.models.jolly_seber.config import JollySeberSection
from ipm.models.jolly_seber.data.catalogue import Catalogue
from ipm.models.jolly_seber.data.records import JollySeberForm, JollySeberObservations
from ipm.models.jolly_seber.likelihood.lives import Lives, possible_lives
from ipm.models.jolly_seber.likelihood.rates import (
    TINY,
    Calendar,
    YearlyRates,
    calendar_of,
    deaths_found,
    log_odds_found,
    rates_of,
)
from ipm.models.jolly_seber.likelihood.tables import Tables, log_lives, tables_of
from ipm.models.problems import Draws

Values = dict[str, np.ndarray]
"""Arrays by name, with the draws along their first axis."""


class PreparedCatalogue(NamedTuple):
    """The catalogue, with all that is worked out from it once for every draw."""

    catalogue: Catalogue
    form: JollySeberForm
    calendar: Calendar
    lives: Lives
    records: np.ndarray  # (animal,): the number of each animal's record
    empty: int  # the number of empty histories

    @property
    def size(self) -> int:
        """M, the number of all histories."""
        return len(self.catalogue) + self.empty


class LifeWeights(NamedTuple):
    """The probabilities of the lives under each draw, with the rates and tables that they came from."""

    rates: YearlyRates
    tables: Tables
    proportion_female: np.ndarray | None  # (draw,), or None if no sex is known
    # (draw, life, node): the weight of each individual effect, relative to the life's largest.
    by_node: np.ndarray
    share: np.ndarray  # (draw, life): the probability of the life, given its record
    log_histories: np.ndarray  # (draw, animal): the log-likelihood of each history, with the empty ones last


def flattened(draws: Draws) -> Values:
    """Put the draws of all chains along one axis."""
    return {name: np.reshape(value, (-1, *value.shape[2:])) for name, value in draws.values.items()}


def prepare(data: JollySeberObservations, model: JollySeberSection) -> PreparedCatalogue:
    form = data.form(model)
    calendar = calendar_of(data, form)
    lives, records = possible_lives(data.catalogue, form, data.whole.length)
    return PreparedCatalogue(data.catalogue, form, calendar, lives, records, data.augmentation(model))


def weigh(prepared: PreparedCatalogue, values: Values) -> LifeWeights:
    """Work out the probability of every life, and the log-likelihood of every history, under each of these draws."""
    catalogue, form, calendar, lives, records, empty = prepared
    rates = rates_of(np, form, calendar, dict(values))
    tables = tables_of(np, form, calendar, rates)
    by_node, by_life = map(np.asarray, log_lives(np, lives, rates, tables))

    # Sum over nodes, and then over the lives of each record. Each sum is taken relative to its largest term.
    best_node = by_node.max(axis=-1)
    by_node -= best_node[..., None]
    np.exp(by_node, out=by_node)
    log_life = np.log(by_node.sum(axis=-1)) + best_node + by_life
    first_of_record = np.flatnonzero(np.diff(lives.record, prepend=-1))
    best_life = np.maximum.reduceat(log_life, first_of_record, axis=-1)
    relative = np.exp(log_life - best_life[:, lives.record])
    total = np.add.reduceat(relative, first_of_record, axis=-1)

    # Add the terms that all lives of an animal share.
    known = (np.log(total) + best_life)[:, records]
    known += rates.detection[:, : catalogue.length] @ catalogue.seen.T
    if form.recovery:
        known += log_odds_found(np, rates)[:, : catalogue.length] @ deaths_found(catalogue).T
    female = values.get("proportion_female")
    if female is not None and form.sexes == 1:
        male_female_unknown = np.column_stack([1 - female, female, np.ones_like(female)])
        known += np.log(male_female_unknown + TINY)[:, catalogue.sex]

    never_seen = np.log(tables.empty)[:, None].repeat(empty, axis=1)
    share = relative / total[:, lives.record]
    return LifeWeights(rates, tables, female, by_node, share, np.hstack([known, never_seen]))
