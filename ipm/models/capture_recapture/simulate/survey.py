"""The survey that is simulated: its occasions and animals, and the file and keys that record it."""

import numpy as np
import pandas as pd

from ipm.data import UNITS_IN_A_YEAR
from ipm.errors import InputError
from ipm.models.capture_recapture.config import RecaptureConfig
from ipm.models.capture_recapture.config.rates import SEEING
from ipm.models.capture_recapture.data.layout import Layout
from ipm.parts.histories import SURVEYED_EVERY_YEAR, histories_table

_SECONDARIES = 3  # in each primary, unless `data.secondary` says otherwise


def occasions_of(config: RecaptureConfig) -> int:
    """Return as many occasions as the lists under `data` imply, or else as the `simulate` section asks for."""
    data = config.data
    structure = config.model
    ends_with_an_interval = structure.traits.has_recoveries
    if isinstance(data.secondary, tuple):
        return len(data.secondary)
    if isinstance(data.intervals, tuple):
        return len(data.intervals) if ends_with_an_interval else len(data.intervals) + 1
    if not data.covariates.time:
        return config.simulate.length

    # A covariate that only intervals use may have one value fewer than there are occasions.
    needed_at_every_occasion: set[str] = set()
    for rate in structure.rates:
        if rate in SEEING or ends_with_an_interval:
            needed_at_every_occasion.update(structure.formula(rate).names)

    # So each covariate allows a range of numbers of occasions, and the number chosen must lie in all the ranges.
    lower_limits = []
    upper_limits = []
    for name, values in data.covariates.time.items():
        lower_limits.append(len(values))
        upper_limits.append(len(values) if name in needed_at_every_occasion else len(values) + 1)
    if max(lower_limits) <= config.simulate.length <= min(upper_limits):
        return config.simulate.length
    return min(upper_limits)


def starts_of(config: RecaptureConfig, occasions: int) -> np.ndarray:
    """Return for each animal the occasion from which it is followed: when it is marked, or joins the population."""
    return np.repeat(np.arange(occasions), config.simulate.starting(occasions))


def groups_of(config: RecaptureConfig) -> dict[str, list[str]]:
    """Return by grouping its value in each group. A grouping that is only named gets the values A and B."""
    given = config.simulate.groups or config.data.groups or {}
    groups = {name: list(given[name]) if isinstance(given, dict) else ["A", "B"] for name in given}
    if len({len(values) for values in groups.values()}) > 1 or not all(groups.values()):
        raise InputError("needs lists of one length", "simulate.groups", "Give each a value for every group.")
    return groups


def layout_of(config: RecaptureConfig, occasions: int, animals: int, rng: np.random.Generator) -> Layout:
    """Lay out the survey. Animals are dealt to the groups in turn, and their covariates are standard normal."""
    data = config.data
    traits = config.model.traits
    intervals = occasions if traits.has_recoveries else occasions - 1
    _check_lengths(config, occasions, intervals)

    is_dated = data.intervals is None or data.first_year is not None
    lengths = np.broadcast_to(data.intervals or 1.0, intervals)
    if is_dated:
        times = _first_year(config) + np.append(0, (lengths / UNITS_IN_A_YEAR[data.time_unit]).cumsum())
    else:
        times = 1 + np.append(0, lengths.cumsum())

    secondaries: int | tuple[int, ...] = 1
    if traits.has_secondaries:
        secondaries = data.secondary if isinstance(data.secondary, tuple) else _SECONDARIES
    states: tuple[str, ...] = ("1",)
    if traits.has_states:
        states = config.model.state_codes or ("A", "B")

    index = pd.RangeIndex(animals)
    factors = {name: np.resize(values, animals) for name, values in groups_of(config).items()}
    covariates = {name: rng.normal(size=animals).round(3) for name in data.covariates.individual}
    layout = Layout(
        structure=config.model,
        times=times,
        in_years=is_dated,
        secondaries=np.broadcast_to(secondaries, len(times)),
        states=states,
        time_covariates={name: np.array(values) for name, values in data.covariates.time.items()},
        factors=pd.DataFrame(factors, index),
        individual=pd.DataFrame(covariates, index),
        time_unit=data.time_unit,
    )
    return layout.by_occasion(int(_first_year(config))) if traits.is_closed else layout


def _check_lengths(config: RecaptureConfig, occasions: int, intervals: int) -> None:
    """Refuse a list under `data` whose length does not suit the number of occasions."""

    def check(key: str, values: object, allowed: set[int]) -> None:
        if isinstance(values, tuple) and len(values) not in allowed:
            raise InputError(f"does not suit {occasions} occasions", key, f"Give {max(allowed)} values.")

    check("data.intervals", config.data.intervals, {intervals})
    for name, values in config.data.covariates.time.items():
        check(f"data.covariates.time.{name}", values, {occasions - 1, occasions})


def _first_year(config: RecaptureConfig) -> float:
    """Return `simulate.first_year`, unless the config has intervals or fixed rates that go with `data.first_year`."""
    data = config.data
    if data.first_year is not None and (data.intervals is not None or config.model.fixed):
        return data.first_year
    return config.simulate.first_year


def table_of(config: RecaptureConfig, layout: Layout, codes: np.ndarray, is_seen: np.ndarray) -> pd.DataFrame:
    """Make the file of histories from the (time, secondary, animal) codes of the animals that `is_seen` picks out.

    Yearly histories of plain sightings have a column for each year. Any others have a `ch` column, as in RMark.
    """
    traits = layout.traits
    is_plain = not (traits.has_states or traits.has_secondaries or traits.has_recoveries or traits.is_closed)
    if is_plain and config.data.intervals is None and layout.time_unit == "year":
        table = histories_table(codes[:, 0].T, layout.labels)
    else:
        letter_of_code = np.array(["0", *layout.states])
        codes_by_animal = _characters(layout, codes).T.astype(int)
        letters = letter_of_code[codes_by_animal]
        only_ids = histories_table(letters[:, :0], layout.labels[:0])
        table = only_ids.assign(ch=["".join(row) for row in letters])
    covariates = layout.factors.join(layout.individual)[is_seen]
    return table.join(covariates.reset_index(drop=True))


def _characters(layout: Layout, codes: np.ndarray) -> np.ndarray:
    """Return the (character, animal) codes of `ch`: one for each survey, or a live and a dead one for each occasion."""
    if layout.traits.has_recoveries:
        seen_alive = codes[:-1, 0] == 1
        reported_dead = codes[1:, 0] == 2
        return np.stack([seen_alive, reported_dead], axis=1).reshape(-1, codes.shape[2])
    is_held = np.arange(codes.shape[1]) < layout.secondaries[:, None]
    return codes[is_held]


def data_keys(config: RecaptureConfig, layout: Layout, table: pd.DataFrame) -> dict[str, object]:
    """Return the keys of the `data` section with which the simulated file is read back."""
    keys = config.data.model_dump(
        mode="json", include={"intervals", "time_unit", "covariates"}, exclude_defaults=True
    )
    if "ch" in table and layout.in_years:
        keys = {"first_year": int(layout.times[0]), "intervals": 1} | keys
    if layout.closed_year is not None:
        keys["first_year"] = layout.closed_year
    if layout.traits.has_secondaries:
        keys["secondary"] = layout.secondaries.tolist()
    if len(layout.factors.columns):
        keys["groups"] = list(layout.factors)
    return keys | SURVEYED_EVERY_YEAR
