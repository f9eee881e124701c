"""Histories with known truth, drawn under the config's own formulas."""

from collections.abc import Callable
from dataclasses import replace

import numpy as np
import pandas as pd
from scipy.special import logit

from ipm.arrays import Arrays
from ipm.data import check_histories_size
from ipm.errors import InputError, suggest
from ipm.models.capture_recapture.config import RecaptureConfig
from ipm.models.capture_recapture.config.rates import SEEING, WITH_ABUNDANCE
from ipm.models.capture_recapture.config.truth import MarkedTruth, PopanTruth, RobustTruth
from ipm.models.capture_recapture.data.columns import Variable
from ipm.models.capture_recapture.data.design import Design, designs_of
from ipm.models.capture_recapture.data.layout import Layout
from ipm.models.capture_recapture.data.tracks import effort_of, varying_by_animal
from ipm.models.capture_recapture.process.following import follow, within_primaries
from ipm.models.capture_recapture.process.rates import rates_of
from ipm.models.capture_recapture.process.states import chain_of
from ipm.models.capture_recapture.results import labelled
from ipm.models.capture_recapture.results.estimates import Rows
from ipm.models.results import Simulation
from ipm.models.shared.prior_draws import draw_prior
from ipm.models.shared.recapture import SURVEYED_EVERY_YEAR, histories_table

_SD, _SECONDARIES = 0.5, 3

Chooser = Callable[[str, Design], np.ndarray]
"""The true value of a parameter that has a prior, by its name."""


def simulate(config: RecaptureConfig, rng: np.random.Generator) -> Simulation:
    effects, offered = config.simulate.effects, []

    def chosen(name: str, design: Design) -> np.ndarray:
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
        return np.linalg.solve(design.to_raw, baseline + [effects.get(name, 0) for name in design.names])

    simulation = _simulate(config, chosen, rng)
    for name in effects.keys() - offered:
        raise InputError(f"the formulas have no {name!r}", "simulate.effects", suggest(name, offered))
    return simulation


def simulate_prior(config: RecaptureConfig, rng: np.random.Generator) -> Simulation:
    def chosen(name: str, design: Design) -> np.ndarray:
        return draw_prior(
            getattr(config.priors, name), rng, () if name.endswith("_sd") else design.form.shape
        )

    return _simulate(config, chosen, rng)


def _simulate(config: RecaptureConfig, chosen: Chooser, rng: np.random.Generator) -> Simulation:
    occasions = _occasions(config)
    start = _starts(config, occasions)
    check_histories_size(len(start), occasions, "simulate")
    layout = _layout(config, occasions, len(start), rng)
    designs, values = designs_of(layout), {}
    for design in (design for name, design in designs.items() if design.form.source == name):
        rate = design.form.name
        if design.columns:
            values[design.form.site] = chosen(design.form.site, design)[None]
        if design.form.time_effects:
            values[f"{rate}_time_sd"] = sd = chosen(f"{rate}_time_sd", design)[None]
            values[f"{rate}_time_effects"] = rng.normal(0, sd, (1, design.form.time_effects))
        if design.form.id_effects:
            values[f"{rate}_id_sd"] = chosen(f"{rate}_id_sd", design)[None]
    states, sightings = _lives(layout, designs, values, start, rng)

    is_seen, counts = sightings.any(axis=(0, 1)), {}
    if not is_seen.any():
        raise InputError("no animal was seen", "simulate", "Raise its detection, or its numbers of animals.")
    if layout.kind in WITH_ABUNDANCE:
        members = np.eye(len(layout.members))[layout.group]
        counts["abundance"] = ((states == 0) @ members).T[None]
        counts |= {"superpopulation": members.sum(axis=0)[None]} if layout.kind == "popan" else {}
    # Estimates are at the mean of the covariates over the animals that were seen.
    centred = {
        name: replace(design, variables=_centred_on(design, is_seen)) for name, design in designs.items()
    }
    truth = labelled(Rows(layout, centred), values, counts, (1, 1)).isel(chain=0, draw=0, drop=True)
    with_formulas = [rate for rate, design in designs.items() if not design.form.plain]
    truth = truth.isel(estimate=[label.split(",")[0] in with_formulas for label in truth["estimate"].values])
    truth = truth.drop_vars(
        [name for name in truth if str(name).endswith("_coefficients") or not truth[name].size]
    )
    table = _table(config, layout, sightings[..., is_seen], is_seen)
    settings = {"simulate.groups": _groups(config)} if _groups(config) else {}
    return Simulation({"histories": table}, truth, _data_keys(config, layout, table), settings)


def _centred_on(design: Design, animals: np.ndarray) -> dict[str, Variable]:
    return {
        name: variable._replace(values=np.full(len(animals), variable.values[animals].mean()))
        if name in design.layout.individual
        else variable
        for name, variable in design.variables.items()
    }


def _occasions(config: RecaptureConfig) -> int:
    """As many as the lists under `data` tell, or else `simulate.years`."""
    data, structure = config.data, config.model
    if isinstance(data.secondary, tuple):
        return len(data.secondary)
    if isinstance(data.intervals, tuple):
        return len(data.intervals) + (structure.kind != "live_dead")
    everywhere = [rate for rate in structure.rates if rate in SEEING or structure.kind == "live_dead"]
    at_each = {name for rate in everywhere for name in structure.formula(rate).names}
    most = [len(values) + (name not in at_each) for name, values in data.covariates.time.items()]
    if not most or max(map(len, data.covariates.time.values())) <= config.simulate.years <= min(most):
        return config.simulate.years
    return min(most)


def _starts(config: RecaptureConfig, occasions: int) -> np.ndarray:
    """(animal): when it is marked, or when it joins the population. In POPAN the chain decides that."""
    truth = config.simulate
    if isinstance(truth, PopanTruth):
        return np.zeros(truth.superpopulation, int)
    if isinstance(truth, RobustTruth):
        return np.repeat(np.arange(occasions), [truth.initial, *[truth.recruits] * (occasions - 1)])
    assert isinstance(truth, MarkedTruth)
    return np.repeat(np.arange(occasions), truth.marked)


def _groups(config: RecaptureConfig) -> dict[str, list[str]]:
    given = config.simulate.groups or config.data.groups or {}
    groups = {name: list(given[name] if isinstance(given, dict) else "AB") for name in given}
    if len({len(values) for values in groups.values()}) > 1 or not all(groups.values()):
        raise InputError("needs lists of one length", "simulate.groups", "Give each a value for every group.")
    return groups


def _layout(config: RecaptureConfig, occasions: int, animals: int, rng: np.random.Generator) -> Layout:
    data, kind = config.data, config.model.kind
    times = occasions + (kind == "live_dead")
    lengths = {"intervals": (data.intervals, {times - 1})} | {
        f"covariates.time.{name}": (values, {occasions - 1, occasions})
        for name, values in data.covariates.time.items()
    }
    for key, (values, allowed) in lengths.items():
        if isinstance(values, tuple) and len(values) not in allowed:
            raise InputError(
                f"does not suit {occasions} occasions", f"data.{key}", f"Give {max(allowed)} values."
            )
    is_dated = data.intervals is None or data.first_year is not None
    follows_data = data.first_year is not None and (data.intervals is not None or config.model.fixed)
    first = (data.first_year if follows_data else config.simulate.first_year) if is_dated else 1
    secondaries = data.secondary if isinstance(data.secondary, tuple) else _SECONDARIES
    groups, index = _groups(config), pd.RangeIndex(animals)
    return Layout(
        config.model,
        np.cumsum([first, *np.broadcast_to(data.intervals or 1.0, times - 1)]),
        is_dated,
        np.broadcast_to(secondaries if kind == "robust_design" else 1, times),
        getattr(config.model, "states", ("1",)) or ("A", "B"),
        {name: np.array(values) for name, values in data.covariates.time.items()},
        pd.DataFrame({name: np.resize(values, animals) for name, values in groups.items()}, index),
        pd.DataFrame({name: rng.normal(size=animals).round(3) for name in data.covariates.individual}, index),
    )


def _lives(
    layout: Layout, designs: dict[str, Design], values: Arrays, start: np.ndarray, rng: np.random.Generator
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
        with np.errstate(divide="ignore"):
            return follow(chain_of(np, layout.kind, rates_given(first), effort), released, rng)

    code = rng.integers(len(layout.states), size=len(start)) + 1
    released = code * (time == start) * (layout.kind != "popan")
    if layout.kind != "robust_design":
        states, codes = run(start, released)
        return np.where(time >= start, states, -1), (codes * (time >= start))[:, None]
    # Animals join unmarked, in the first class of time since marking. From its first sighting each is run again.
    unmarked = np.full(len(start), len(time) - 1)
    states = np.where(time >= start, run(unmarked, released)[0], -1)
    chance = chain_of(np, layout.kind, rates_given(unmarked), effort).met[0]
    is_met = (states == 0) & (rng.random(states.shape) < np.reshape(chance, (len(time), -1)))
    first, is_marked = is_met.argmax(axis=0), is_met.cumsum(axis=0) > 0
    later_states, codes = run(first, (is_marked & (time == first)).astype(int))
    everyone = np.broadcast_to(looked[..., None], (*looked.shape, len(start)))
    seen = within_primaries(rates_given(first), everyone, is_marked & (codes > 0), rng)
    return np.where(is_marked, later_states, states), seen.astype(int)


def _table(config: RecaptureConfig, layout: Layout, codes: np.ndarray, is_seen: np.ndarray) -> pd.DataFrame:
    """Plain yearly histories have a column a year. Others have a `ch` column, as in RMark."""
    if layout.kind in ("cjs", "popan") and config.data.intervals is None:
        table = histories_table(codes[:, 0].T, layout.labels)
    else:
        if layout.kind == "live_dead":
            columns = np.stack([codes[:-1, 0] == 1, codes[1:, 0] == 2], axis=1).reshape(-1, codes.shape[2])
        else:
            columns = codes[np.arange(codes.shape[1]) < layout.secondaries[:, None]]
        letters = np.array(["0", *layout.states])[columns.T.astype(int)]
        table = histories_table(letters[:, :0], layout.labels[:0]).assign(ch=list(map("".join, letters)))
    return table.join(layout.factors.join(layout.individual)[is_seen].reset_index(drop=True))


def _data_keys(config: RecaptureConfig, layout: Layout, table: pd.DataFrame) -> dict[str, object]:
    keys = config.data.model_dump(mode="json", include={"intervals", "covariates"}, exclude_defaults=True)
    if "ch" in table and layout.in_years:
        keys["first_year"] = int(layout.times[0])
    if layout.kind == "robust_design":
        keys["secondary"] = layout.secondaries.tolist()
    if len(layout.factors.columns):
        keys["groups"] = list(layout.factors)
    return keys | SURVEYED_EVERY_YEAR
