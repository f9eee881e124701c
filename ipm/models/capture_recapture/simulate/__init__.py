"""Histories with known truth, drawn under the config's own formulas."""

from collections.abc import Callable
from dataclasses import replace

import numpy as np
import pandas as pd
import xarray as xr
from scipy.special import logit

from ipm.arrays import Arrays
from ipm.data import check_histories_size
from ipm.errors import InputError, suggest
from ipm.models.capture_recapture.config import RecaptureConfig
from ipm.models.capture_recapture.data.classes import class_order, with_mixture
from ipm.models.capture_recapture.data.design import RateDesign, designs_of
from ipm.models.capture_recapture.data.layout import Layout
from ipm.models.capture_recapture.process.mixture import SHARE, in_order
from ipm.models.capture_recapture.results import labelled
from ipm.models.capture_recapture.results.estimates import Rows
from ipm.models.capture_recapture.simulate import survey
from ipm.models.capture_recapture.simulate.lives import PRESENT, lives
from ipm.priors.draws import draw_prior
from ipm.results import Simulation

_SD = 0.5  # of a random effect that `simulate.effects` does not name

_SHARE_SEEN = 0.25
"""To calibrate an abundance, the number to be seen in each group is set at this share of the animals drawn."""

Chooser = Callable[[str, RateDesign], np.ndarray]
"""A chooser gives the true value of a parameter that has a prior, from its name and the design of its rate."""


def simulate(config: RecaptureConfig, rng: np.random.Generator) -> Simulation:
    """Simulate histories under the rates and effects of the `simulate` section."""
    effects = config.simulate.effects
    known_effects: list[str] = []

    def chosen(name: str, design: RateDesign) -> np.ndarray:
        if name == SHARE:
            return np.array(config.simulate.mixture_share)
        if name.endswith("_sd"):
            known_effects.append(name)
            return np.array(abs(effects.get(name, _SD)))
        rate = getattr(config.simulate, design.form.name)
        if design.form.plain:
            return np.full(design.form.shape, rate)
        known_effects.extend(design.names)
        added = [effects.get(coefficient, 0) for coefficient in design.names]
        as_reported = _baseline_logit(design, rate) * design.unit_intercept + added
        return np.linalg.lstsq(design.to_raw, as_reported)[0]

    simulation = _simulate(config, chosen, rng)
    for name in effects:
        if name not in known_effects:
            raise InputError(
                f"the formulas have no {name!r}", "simulate.effects", suggest(name, known_effects)
            )
    return simulation


def _baseline_logit(design: RateDesign, rate: float) -> float:
    """Return the logit that gives this rate. In a multinomial logit, all cells but the reference share it equally."""
    layout = design.layout
    sharing = {"transition": len(layout.states) - 1, "entry": layout.occasions - 1}
    return logit(np.clip(rate, 1e-9, 1 - 1e-9)) - np.log(sharing.get(design.form.name, 1))


def simulate_prior(config: RecaptureConfig, rng: np.random.Generator) -> Simulation:
    """Simulate histories with parameters drawn from their priors, for calibration.

    No abundance can be drawn from its prior of 1 / N. So the numbers seen are set in advance, since the likelihood
    takes them as given, and abundance is whatever it took to see them.
    """

    def chosen(name: str, design: RateDesign) -> np.ndarray:
        shape = design.form.shape if name == design.form.site else ()
        return draw_prior(getattr(config.priors, name), rng, shape)

    return _simulate(config, chosen, rng, set_numbers_seen=True)


def _simulate(
    config: RecaptureConfig, chosen: Chooser, rng: np.random.Generator, *, set_numbers_seen: bool = False
) -> Simulation:
    """Lay out a survey, choose the parameters, follow the animals, and record what was seen and what was true.

    Ordinarily the config sets how many animals there are, and chance decides how many of them are seen. Calibration
    needs the reverse (see `simulate_prior`), and asks for it with `set_numbers_seen`. That is done in one of two ways:

    - With entry, or in a closed population, animals are taken one by one until a set number have been seen. Those
      taken are the population.
    - Otherwise each animal is marked at its start. None is missed altogether, so there is no true abundance.
    """
    traits = config.model.traits
    occasions = survey.occasions_of(config)
    start = survey.starts_of(config, occasions)
    check_histories_size(len(start), occasions, "simulate")
    layout = survey.layout_of(config, occasions, len(start), rng)
    if traits.entry_is_nuisance and not set_numbers_seen:
        designs = designs_of(layout, without="entry")  # simulate.initial and simulate.recruits take its place
    else:
        designs = designs_of(layout)
    values = _parameters(designs, chosen, rng)

    follows_unmarked = "entry" in designs or traits.is_closed
    marked_at_start = set_numbers_seen and not follows_unmarked
    states, sightings = lives(layout, designs, values, start, rng, marked_at_start=marked_at_start)
    is_seen = sightings.max(axis=(0, 1)) > 0
    if not is_seen.any():
        raise InputError("no animal was seen", "simulate", "Raise its detection, or its numbers of animals.")
    members = np.eye(len(layout.members))[layout.group]  # (animal, group), 1 if it is in that population
    if set_numbers_seen and follows_unmarked:
        members = _until_enough_are_seen(members, is_seen)
        is_seen &= members.any(axis=1)

    counts = {}
    if traits.has_abundance and not marked_at_start:
        counts["abundance"] = ((states == PRESENT) @ members).T[None]
    if traits.has_superpopulation:
        counts["superpopulation"] = members.sum(axis=0)[None]
    table = survey.table_of(config, layout, sightings[..., is_seen], is_seen)
    groups = survey.groups_of(config)
    return Simulation(
        {"histories": table},
        _truth(layout, designs, values, counts, is_seen),
        survey.data_keys(config, layout, table),
        {"simulate.groups": groups} if groups else {},
    )


def _parameters(designs: dict[str, RateDesign], chosen: Chooser, rng: np.random.Generator) -> Arrays:
    """Return the true parameters, each with a leading axis of one draw. The effects of time are drawn from their SD."""
    values: Arrays = {}
    for rate, design in designs.items():
        form = design.form
        if form.source != rate:
            continue
        if design.columns:
            values[form.site] = chosen(form.site, design)[None]
        if form.time_effects:
            sd = chosen(f"{rate}_time_sd", design)[None]
            values[f"{rate}_time_sd"] = sd
            values[f"{rate}_time_effects"] = rng.normal(0, sd, (1, form.time_effects))
        if form.id_effects:
            values[f"{rate}_id_sd"] = chosen(f"{rate}_id_sd", design)[None]
    if not values:
        raise InputError("leaves nothing to estimate", "model.fixed", "Free a rate.")
    if mixed := with_mixture(designs):
        values[SHARE] = chosen(SHARE, mixed[0])[None]
    return in_order(np, values, class_order(designs))


def _until_enough_are_seen(members: np.ndarray, is_seen: np.ndarray) -> np.ndarray:
    """Cut each group off at the animal with which a set number have been seen. `members` is (animal, group), 0 or 1."""
    seen = members * is_seen[:, None]
    wanted = np.ceil(_SHARE_SEEN * members.sum(axis=0))
    if (seen.sum(axis=0) < wanted).any():
        raise InputError(
            "too few animals were seen", "priors.detection", "Keep it further from 0, to calibrate."
        )
    seen_earlier = seen.cumsum(axis=0) - seen
    return members * (seen_earlier < wanted)


def _truth(
    layout: Layout,
    designs: dict[str, RateDesign],
    values: Arrays,
    counts: dict[str, np.ndarray],
    is_seen: np.ndarray,
) -> xr.Dataset:
    """Label the true values as in the posterior.

    The command `ipm study` fits many simulated data sets, and compares each value here with the posterior's of the same
    name. So that none is compared twice, `estimates` leaves out the plain rates and the numbers of animals, which have
    variables of their own. The sampled coefficients are left out too, since the reported ones say the same.
    """
    rows = Rows(layout, {rate: _at_mean_of_seen(design, is_seen) for rate, design in designs.items()})
    truth = labelled(rows, values, counts, (1, 1)).isel(chain=0, draw=0, drop=True)
    with_formulas = [rate for rate, design in designs.items() if not design.form.plain]
    compared = rows.distinct[rows.distinct["parameter"].isin(with_formulas)]
    if with_formulas:
        # The data may be fitted with a model in which a rate that is constant here varies by time. That fit labels its
        # estimates as in "survival, 2003", so the constant is repeated under each such label.
        is_constant = (rows.table["label"] == rows.table["parameter"]) & rows.table["occasion"].notna()
        constant = rows.table[is_constant & ~rows.table["derived"]]
        times = layout.labels[constant["time_index"]].astype(str)
        by_time = constant.assign(label=constant["label"] + ", " + times).drop_duplicates("label")
        compared = pd.concat([compared, by_time])
    truth = truth.isel(estimate=compared["estimate"].to_numpy())
    truth = truth.assign_coords(estimate=compared["label"].to_numpy(object))
    left_out = [name for name in truth if str(name).endswith("_coefficients") or not truth[name].size]
    return truth.drop_vars(left_out)


def _at_mean_of_seen(design: RateDesign, is_seen: np.ndarray) -> RateDesign:
    """Put each individual covariate at its mean over the animals seen, which is where a fit gives its estimates."""
    variables = dict(design.variables)
    for name, variable in design.variables.items():
        if name in design.layout.individual:
            variables[name] = variable._replace(values=np.full(len(is_seen), variable.values[is_seen].mean()))
    return replace(design, variables=variables)
