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
from ipm.models.capture_recapture.config.rates import WITH_ABUNDANCE
from ipm.models.capture_recapture.data.design import RateDesign, designs_of
from ipm.models.capture_recapture.data.layout import Layout
from ipm.models.capture_recapture.data.tracks import effort_of, varying_by_animal
from ipm.models.capture_recapture.process.following import follow, within_primaries
from ipm.models.capture_recapture.process.rates import rates_of
from ipm.models.capture_recapture.process.states import chain_of
from ipm.models.capture_recapture.results import labelled
from ipm.models.capture_recapture.results.estimates import Rows
from ipm.models.capture_recapture.simulate import survey
from ipm.priors.draws import draw_prior
from ipm.results import Simulation

_SD = 0.5
_SHARE_SEEN = 0.25

Chooser = Callable[[str, RateDesign], np.ndarray]
"""The true value of a parameter that has a prior, by its name."""


def simulate(config: RecaptureConfig, rng: np.random.Generator) -> Simulation:
    effects, offered = config.simulate.effects, []

    def chosen(name: str, design: RateDesign) -> np.ndarray:
        if name.endswith("_sd"):
            offered.append(name)
            return np.array(abs(effects.get(name, _SD)))
        rate = getattr(config.simulate, design.form.name)
        if design.form.plain:
            return np.full(design.form.shape, rate)
        offered.extend(design.names)
        rivals = {"transition": len(design.layout.states), "entry": design.layout.occasions}.get(
            design.form.name, 2
        )
        baseline = (logit(np.clip(rate, 1e-9, 1 - 1e-9)) - np.log(rivals - 1)) * design.level
        return np.linalg.lstsq(design.to_raw, baseline + [effects.get(name, 0) for name in design.names])[0]

    simulation = _simulate(config, chosen, rng)
    for name in effects.keys() - offered:
        raise InputError(f"the formulas have no {name!r}", "simulate.effects", suggest(name, offered))
    return simulation


def simulate_prior(config: RecaptureConfig, rng: np.random.Generator) -> Simulation:
    """No abundance can be drawn from its prior of 1 / N. So the numbers seen are set, as the likelihood takes them."""

    def chosen(name: str, design: RateDesign) -> np.ndarray:
        return draw_prior(
            getattr(config.priors, name), rng, () if name.endswith("_sd") else design.form.shape
        )

    return _simulate(config, chosen, rng, set_numbers=True)


def _simulate(
    config: RecaptureConfig, chosen: Chooser, rng: np.random.Generator, *, set_numbers: bool = False
) -> Simulation:
    occasions = survey.occasions_of(config)
    start = survey.starts_of(config, occasions)
    check_histories_size(len(start), occasions, "simulate")
    layout = survey.layout_of(config, occasions, len(start), rng)
    if layout.kind == "robust_design" and not set_numbers:
        designs = designs_of(layout, without="entry")  # simulate.initial and simulate.recruits take its place
    else:
        designs = designs_of(layout)
    values = _parameters(designs, chosen, rng)
    has_entry = "entry" in designs
    states, sightings = _lives(
        layout, designs, values, start, rng, marked_at_start=set_numbers and not has_entry
    )
    is_seen, members = sightings.max(axis=(0, 1)) > 0, np.eye(len(layout.members))[layout.group]
    if not is_seen.any():
        raise InputError("no animal was seen", "simulate", "Raise its detection, or its numbers of animals.")
    counts = {}
    if has_entry and set_numbers:
        members = _until_enough_are_seen(members, is_seen)
        is_seen &= members.any(axis=1)
    if layout.kind == "popan":
        counts["superpopulation"] = members.sum(axis=0)[None]
    if layout.kind in WITH_ABUNDANCE and (has_entry or not set_numbers):
        counts["abundance"] = ((states == 0) @ members).T[None]
    table, groups = (
        survey.table_of(config, layout, sightings[..., is_seen], is_seen),
        survey.groups_of(config),
    )
    return Simulation(
        {"histories": table},
        _truth(layout, designs, values, counts, is_seen),
        survey.data_keys(config, layout, table),
        {"simulate.groups": groups} if groups else {},
    )


def _parameters(designs: dict[str, RateDesign], chosen: Chooser, rng: np.random.Generator) -> Arrays:
    """As one draw."""
    values: Arrays = {}
    for rate, design in designs.items():
        if design.form.source != rate:
            continue
        if design.columns:
            values[design.form.site] = chosen(design.form.site, design)[None]
        if design.form.time_effects:
            values[f"{rate}_time_sd"] = sd = chosen(f"{rate}_time_sd", design)[None]
            values[f"{rate}_time_effects"] = rng.normal(0, sd, (1, design.form.time_effects))
        if design.form.id_effects:
            values[f"{rate}_id_sd"] = chosen(f"{rate}_id_sd", design)[None]
    if not values:
        raise InputError("leaves nothing to estimate", "model.fixed", "Free a rate.")
    return values


def _until_enough_are_seen(members: np.ndarray, is_seen: np.ndarray) -> np.ndarray:
    """(animal, group) membership, of each group's animals up to the last of a set number that are seen."""
    seen, wanted = members * is_seen[:, None], np.ceil(_SHARE_SEEN * members.sum(axis=0))
    if (seen.sum(axis=0) < wanted).any():
        raise InputError(
            "too few animals were seen", "priors.detection", "Keep it further from 0, to calibrate."
        )
    return members * (seen.cumsum(axis=0) - seen < wanted)


def _truth(
    layout: Layout,
    designs: dict[str, RateDesign],
    values: Arrays,
    counts: dict[str, np.ndarray],
    is_seen: np.ndarray,
) -> xr.Dataset:
    """As in the posterior, without what would be scored twice. Covariates are at their mean over the animals seen."""
    centred = {}
    for rate, design in designs.items():
        means = {
            name: variable._replace(values=np.full(len(is_seen), variable.values[is_seen].mean()))
            for name, variable in design.variables.items()
            if name in layout.individual
        }
        centred[rate] = replace(design, variables=design.variables | means)
    rows = Rows(layout, centred)
    truth = labelled(rows, values, counts, (1, 1)).isel(chain=0, draw=0, drop=True)
    with_formulas = [rate for rate, design in designs.items() if not design.form.plain]
    scored = rows.distinct[rows.distinct["parameter"].isin(with_formulas)]
    if with_formulas:
        # Beside a formula, a constant rate is also given by occasion, so that a fit by time has something to score.
        constant = rows.table[(rows.table["label"] == rows.table["parameter"]) & ~rows.table["derived"]]
        times = layout.labels[constant["time_index"]].astype(str)
        by_time = constant.assign(label=constant["label"] + ", " + times).drop_duplicates("label")
        scored = pd.concat([scored, by_time])
    truth = truth.isel(estimate=scored["estimate"].to_numpy()).assign_coords(
        estimate=scored["label"].to_numpy(object)
    )
    return truth.drop_vars(
        [name for name in truth if str(name).endswith("_coefficients") or not truth[name].size]
    )


def _lives(
    layout: Layout,
    designs: dict[str, RateDesign],
    values: Arrays,
    start: np.ndarray,
    rng: np.random.Generator,
    *,
    marked_at_start: bool,
) -> tuple[np.ndarray, np.ndarray]:
    """(time, animal) states, −1 before an animal's start; and (time, secondary, animal) codes."""
    time, animals = np.arange(len(layout.times))[:, None], np.arange(len(start))
    looked = (np.arange(layout.secondaries.max()) < layout.secondaries[:, None]) & (time < layout.occasions)
    effort = effort_of(layout, looked[None], np.ones(len(time)))
    effects: Arrays = {rate: rng.normal(size=(1, len(start))) for rate in varying_by_animal(designs)}
    forms = tuple(design.form for design in designs.values())

    def rates_given(first: np.ndarray) -> Arrays:
        predictors = {name: design.for_animals(animals, first) for name, design in designs.items()}
        return rates_of(np, forms, predictors, values, effects)

    def run(first: np.ndarray, released: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        return follow(chain_of(np, layout.kind, rates_given(first), effort), released, rng)

    code = rng.integers(len(layout.states), size=len(start)) + 1
    if "entry" in designs:  # the chain decides when each animal enters
        start = np.zeros_like(start)
        code = np.zeros_like(code)
    released = code * (time == start)
    if layout.kind != "robust_design":
        states, codes = run(start, released)
        return np.where(time >= start, states, -1), (codes * (time >= start))[:, None]
    # Animals join unmarked, in the first class of time since marking. From its first sighting each is run again.
    unmarked = np.full(len(start), len(time) - 1)
    states = np.where(time >= start, run(unmarked, released)[0], -1)
    chance = chain_of(np, layout.kind, rates_given(unmarked), effort).met[0]
    is_met = (states == 0) & (rng.random(states.shape) < np.reshape(chance, (len(time), -1)))
    is_met = time == start if marked_at_start else is_met
    first, is_marked = is_met.argmax(axis=0), is_met.cumsum(axis=0) > 0
    later_states, codes = run(first, (is_marked & (time == first)).astype(int))
    everyone = np.broadcast_to(looked[..., None], (*looked.shape, len(start)))
    seen = within_primaries(rates_given(first), everyone, is_marked & (codes > 0), rng)
    return np.where(is_marked, later_states, states), seen.astype(int)
