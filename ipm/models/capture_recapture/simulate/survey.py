"""The survey that is simulated: its occasions and animals, and the file and keys that record it."""

import numpy as np
import pandas as pd

from ipm.data import UNITS_IN_A_YEAR
from ipm.errors import InputError
from ipm.models.capture_recapture.config import RecaptureConfig
from ipm.models.capture_recapture.config.rates import SEEING
from ipm.models.capture_recapture.config.truth import MarkedTruth, PopanTruth, RobustTruth
from ipm.models.capture_recapture.data.layout import Layout
from ipm.parts.histories import SURVEYED_EVERY_YEAR, histories_table

_SECONDARIES = 3


def occasions_of(config: RecaptureConfig) -> int:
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


def starts_of(config: RecaptureConfig, occasions: int) -> np.ndarray:
    """(animal): when it is marked, or when it joins the population. In POPAN the chain decides that."""
    truth = config.simulate
    if isinstance(truth, PopanTruth):
        return np.zeros(truth.superpopulation, int)
    if isinstance(truth, RobustTruth):
        return np.repeat(np.arange(occasions), [truth.initial, *[truth.recruits] * (occasions - 1)])
    assert isinstance(truth, MarkedTruth)
    return np.repeat(np.arange(occasions), truth.marked)


def groups_of(config: RecaptureConfig) -> dict[str, list[str]]:
    given = config.simulate.groups or config.data.groups or {}
    groups = {name: list(given[name] if isinstance(given, dict) else "AB") for name in given}
    if len({len(values) for values in groups.values()}) > 1 or not all(groups.values()):
        raise InputError("needs lists of one length", "simulate.groups", "Give each a value for every group.")
    return groups


def layout_of(config: RecaptureConfig, occasions: int, animals: int, rng: np.random.Generator) -> Layout:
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
    groups, index = groups_of(config), pd.RangeIndex(animals)
    intervals = np.broadcast_to(data.intervals or 1.0, times - 1)
    if is_dated:
        intervals = intervals / UNITS_IN_A_YEAR[data.time_unit]
    return Layout(
        config.model,
        first + np.append(0, intervals.cumsum()),
        is_dated,
        np.broadcast_to(secondaries if kind == "robust_design" else 1, times),
        getattr(config.model, "states", ("1",)) or ("A", "B"),
        {name: np.array(values) for name, values in data.covariates.time.items()},
        pd.DataFrame({name: np.resize(values, animals) for name, values in groups.items()}, index),
        pd.DataFrame({name: rng.normal(size=animals).round(3) for name in data.covariates.individual}, index),
        data.time_unit,
    )


def table_of(config: RecaptureConfig, layout: Layout, codes: np.ndarray, is_seen: np.ndarray) -> pd.DataFrame:
    """Plain yearly histories have a column a year. Others have a `ch` column, as in RMark."""
    if layout.kind in ("cjs", "popan") and config.data.intervals is None and layout.time_unit == "year":
        table = histories_table(codes[:, 0].T, layout.labels)
    else:
        if layout.kind == "live_dead":
            columns = np.stack([codes[:-1, 0] == 1, codes[1:, 0] == 2], axis=1).reshape(-1, codes.shape[2])
        else:
            columns = codes[np.arange(codes.shape[1]) < layout.secondaries[:, None]]
        letters = np.array(["0", *layout.states])[columns.T.astype(int)]
        table = histories_table(letters[:, :0], layout.labels[:0]).assign(ch=list(map("".join, letters)))
    return table.join(layout.factors.join(layout.individual)[is_seen].reset_index(drop=True))


def data_keys(config: RecaptureConfig, layout: Layout, table: pd.DataFrame) -> dict[str, object]:
    keys = config.data.model_dump(
        mode="json", include={"intervals", "time_unit", "covariates"}, exclude_defaults=True
    )
    if "ch" in table and layout.in_years:
        keys = {"first_year": int(layout.times[0]), "intervals": 1} | keys
    if layout.kind == "robust_design":
        keys["secondary"] = layout.secondaries.tolist()
    if len(layout.factors.columns):
        keys["groups"] = list(layout.factors)
    return keys | SURVEYED_EVERY_YEAR
