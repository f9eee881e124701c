"""From the sampled parameters to the yearly chances of entry, survival, detection, ageing and recovery.

Every function serves JAX, for one set of parameters, and NumPy, for draws along a leading axis: `xp` is the one or the
other. The axes that are named here follow that leading one.

An animal's own effect on its detection is normal, and is integrated out on a grid. A "node" is one point of that grid.
"""

from types import ModuleType
from typing import NamedTuple

import numpy as np

from ipm.arrays import Array, Arrays, Numeric
from ipm.models.jolly_seber.data.ageing import years_with_calves
from ipm.models.jolly_seber.data.catalogue import Catalogue
from ipm.models.jolly_seber.data.cohorts import years_aged
from ipm.models.jolly_seber.data.records import JollySeberForm, JollySeberObservations
from ipm.models.jolly_seber.process import logit_survival

TINY = 1e-200  # stands for a probability of zero under a logarithm


class Calendar(NamedTuple):
    """What is special about each year, as arrays of 0 and 1.

    A retrospective keeps the length of the whole study, so that it needs no compilation of its own. The years that it
    cuts off are 0 in every field but `regime`.
    """

    surveyed: Array
    continues: Array  # another year follows this one
    hidden: Array  # animals that enter in this year cannot be seen in it
    late: Array  # this is the last year, and some animal alive in it is known to have died since
    calves: Array  # animals that enter in this year can be in the records as calves
    aged: Array  # those calves have a chance of being aged
    regime: Array  # the interval that starts in this year is in the later regime of survival


def calendar_of(data: JollySeberObservations, form: JollySeberForm) -> Calendar:
    animals = data.catalogue
    year = np.arange(len(data.regime))
    last = animals.length - 1

    def padded(flags: np.ndarray) -> np.ndarray:
        return np.pad(flags, (0, len(year) - len(flags))).astype(float)

    return Calendar(
        surveyed=padded(animals.surveyed),
        continues=padded(year < last),
        hidden=padded((year == last) & form.calves_hidden),
        late=padded((year == last) & animals.found_late.any()),
        calves=padded(years_with_calves(animals, calves_identified=form.calves_identified)),
        aged=padded(years_aged(data, calves_identified=form.calves_identified)),
        regime=padded(data.regime),
    )


class YearlyRates(NamedTuple):
    """The chances that the likelihood is made of. Logit p is `detection` + `offset`, and + `calf` for an entrant.

    With `model.ageing: at_random`, a known year of entry is no observation, so `dated` and `undated` are both 1.
    """

    entry: Array  # (year,): the chance that a given one of the M animals enters then
    outside: Array  # (): the chance that it never enters
    survival: Array  # (sex, age, year): logit φ
    detection: Array  # (year,): the year's effect on logit p
    offset: Array  # (sex, node): the intercept of logit p, with the effects of sex and of the individual
    calf: Array  # (year,): the effect on logit p of having entered in this year
    dated: Array  # (outcome, year): the chance that an entry then is known. `lives` defines the outcomes
    undated: Array  # (outcome, year): the chance that it is not
    log_share: Array  # (sex, node): the log of the share of animals of this sex and individual effect
    recovery: Array  # (year,): the chance that the death is found of an animal whose last year this is


def grid(nodes: int) -> tuple[np.ndarray, np.ndarray]:
    """Return evenly spaced points, and their log weights, for averaging over a standard normal.

    33 nodes span ±4.5 SDs, and more nodes both lie closer and reach further. A long history makes the integrand narrow,
    which an even grid follows better than Gauss–Hermite nodes do. One node is the point 0, for no individual effect.
    """
    points = np.linspace(-1, 1, nodes) * 4.5 * (nodes / 33) ** 0.25 if nodes > 1 else np.zeros(1)
    log_density = -(points**2) / 2
    return points, log_density - np.log(np.exp(log_density).sum())


def logit_detection(b: Arrays, female: Numeric, individual: Numeric) -> Array:
    """Return logit p without its year effect: a0 + a_female × [female] + SD × individual.

    `individual` is the animal's own effect, in SDs. A coefficient that `b` lacks is zero.
    """
    shift = b.get("detection_female", 0.0) * female + b.get("detection_individual_sd", 0.0) * individual
    return b["detection_intercept"] + shift


def rates_of(xp: ModuleType, form: JollySeberForm, calendar: Calendar, values: Arrays) -> YearlyRates:
    """Work out the rates from the sites of `sampling.density`. An effect that is switched off is not among them."""
    draws = xp.shape(values["outside"])
    width = len(calendar.regime)
    b = {name: xp.reshape(values[name], (*draws, 1, 1, 1)) for name in form.scalars()}
    female = np.arange(form.sexes)[:, None, None]
    age = np.arange(form.ages)[:, None]

    no_effects = np.zeros((*draws, width))
    on_survival = values.get("survival_year_effect", no_effects)
    survival = logit_survival(b, form, female, age, calendar.regime) + on_survival[..., None, None, :]

    points, log_share = grid(form.nodes)
    if form.sexes > 1:
        share_of_sex = xp.where(female, b["proportion_female"], 1 - b["proportion_female"])
        log_share = log_share + xp.log(share_of_sex + TINY)[..., 0]

    found = _for_all_years(xp, values, "recovery")
    found_late = _for_all_years(xp, values, "last_year_recovery")
    recovery = found * calendar.continues + found_late * calendar.late
    calf = _for_all_years(xp, values, "detection_calf") * calendar.calves * (1 - calendar.hidden)
    dated = _chance_of_dating(xp, calendar, values) if form.ageing else np.ones((*draws, 1, width))
    return YearlyRates(
        entry=values["entry_share"],
        outside=values["outside"],
        survival=survival,
        detection=values.get("detection_year_effect", no_effects),
        offset=logit_detection(b, female, points)[..., 0, :],
        calf=xp.broadcast_to(calf, (*draws, width)),
        dated=dated,
        undated=1 - dated if form.ageing else dated,
        log_share=xp.broadcast_to(log_share, (*draws, form.sexes, form.nodes)),
        recovery=xp.broadcast_to(recovery, (*draws, width)),
    )


def _for_all_years(xp: ModuleType, values: Arrays, name: str) -> Array:
    """Return a parameter with a last axis that broadcasts over years. It is zero if the model lacks it."""
    return xp.asarray(values.get(name, 0.0))[..., None]


def _chance_of_dating(xp: ModuleType, calendar: Calendar, values: Arrays) -> Array:
    """Return the (outcome, year) chance that an entry is known.

    An animal that is seen in the first year is certain to be known as there from the start. One that was not sought
    has the same chance as one that was sought and not seen.
    """
    if_seen = _for_all_years(xp, values, "aged_if_seen")
    if_unseen = _for_all_years(xp, values, "aged_if_unseen")
    at_start = _for_all_years(xp, values, "known_at_start")
    first_year = np.arange(len(calendar.calves)) == 0
    seen = first_year + if_seen * calendar.aged
    unseen = at_start * first_year + if_unseen * calendar.aged
    return xp.stack(xp.broadcast_arrays(unseen, seen, unseen), axis=-2)


def deaths_found(animals: Catalogue) -> np.ndarray:
    """Mark, in an (animal, year) array, the year whose chance of recovery applies to each death that was found.

    It is the latest year in which the animal can have been alive. Any other possible year has the same chance.
    """
    year = np.minimum(animals.latest_alive, animals.length - 1)
    is_found = animals.found | animals.found_late
    return is_found[:, None] & (year[:, None] == np.arange(animals.length))


def log_odds_found(xp: ModuleType, rates: YearlyRates) -> Array:
    """Return log(r / (1 − r)) by year. The tables take every death to go unfound, and this corrects one that was."""
    return xp.log(rates.recovery + TINY) - xp.log(1 - rates.recovery + TINY)
