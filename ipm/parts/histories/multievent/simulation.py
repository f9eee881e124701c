"""Histories drawn under a design, animal by animal, for simulated data and for replicates."""

from collections.abc import Mapping, Sequence

import numpy as np
import pandas as pd

from ipm.errors import InputError
from ipm.parts.histories.multievent.design import MarksDesign
from ipm.parts.histories.multievent.encounters import NOT_MET

_ROUNDING = 1e-9


def simulate_marks(
    design: MarksDesign,
    releases: Mapping[tuple[str, str], np.ndarray],
    chances: Sequence[np.ndarray],
    first_year: int,
    rng: np.random.Generator,
    sought: Mapping[str, np.ndarray] | None = None,
) -> dict[str, pd.DataFrame]:
    """Return a table of histories for each file. A year in which none is seen needs `empty_years: none_seen`.

    Args:
        releases: by (file key, first code), the new animals in each year from `first_year`.
        chances: in the order of `design.chances`, each (year,), or (1,) if it is constant.
        sought: by file, the years in which it records animals. The others are filled with dots. Left out, all years.
    """
    parts: dict[str, list[np.ndarray]] = {}
    for (key, code), new in releases.items():
        origin = design.origin_of(key, code)
        if origin is None:
            raise InputError(
                f"gives no state for the first code {code!r}", f"model.marks.first.{key}", "Add one."
            )
        first = np.repeat(np.arange(len(new)), new)
        record = follow(design, chances, np.full(len(first), origin), first, len(new), rng)
        cells = np.array(["0", *design.codes], dtype=object)[record]
        if sought is not None:
            cells[:, ~sought[key]] = "."
        cells[np.arange(len(first)), first] = code or "1"
        parts.setdefault(key, []).append(cells)

    tables = {}
    for key, by_code in parts.items():
        cells = np.concatenate(by_code)
        table = pd.DataFrame(cells, columns=[f"y{first_year + t}" for t in range(cells.shape[1])])
        table.insert(0, "id", [f"sim{i + 1:04d}" for i in range(len(table))])
        tables[key] = table
    return tables


def follow(
    design: MarksDesign,
    chances: Sequence[np.ndarray],
    origin: np.ndarray,
    first: np.ndarray,
    years: int,
    rng: np.random.Generator,
) -> np.ndarray:
    """Draw the (animal, year) records of animals that are released in `origin` in the years `first`, from 0."""
    entering, moving, seeing, finding = _cumulative_chances(design, chances, years)
    dead = len(design.states)
    state = np.full(len(first), dead)
    record = np.zeros((len(first), years), np.int8)

    def outcome(cumulative: np.ndarray) -> np.ndarray:
        """Draw a column for each row. What the row's chances leave over goes to one past the last."""
        return (rng.random((len(cumulative), 1)) >= cumulative).sum(axis=1)

    for year in range(years - 1):
        new = np.flatnonzero(first == year)
        state[new] = outcome(entering[year, origin[new], :-1])
        alive = np.flatnonzero(state != dead)
        before = state[alive]
        after = outcome(moving[year, before])
        has_died = after == dead
        recording = np.where(has_died[:, None], finding[year, before], seeing[year + 1, after % dead])
        code = outcome(recording)
        record[alive, year + 1] = np.where(code < len(design.codes), code + 1, NOT_MET)
        state[alive] = after
    return record


def _cumulative_chances(design: MarksDesign, chances: Sequence[np.ndarray], years: int) -> list[np.ndarray]:
    """Return the running sums of first, to, seen and found, each as (year, origin or state, state or code)."""
    states = len(design.states)
    tables = {
        "first": np.tile(np.eye(len(design.origins), states), (years, 1, 1)),
        "to": np.zeros((years, states, states)),
        "seen": np.zeros((years, states, len(design.codes))),
        "found": np.zeros((years, states, len(design.codes))),
    }
    for chance, values in zip(design.chances, chances, strict=True):
        owner = (chance.owner, chance.code) if chance.role == "first" else chance.owner
        targets = design.states if chance.role in ("first", "to") else design.codes
        tables[chance.role][:, design.origins.index(owner), targets.index(chance.target)] = values

    for role, table in tables.items():
        used = table[1:] if role == "seen" else table[:-1]
        totals = used.sum(axis=2)
        least = 1 if role == "first" else 0
        if not (used >= -_ROUNDING).all() or totals.max() > 1 + _ROUNDING or totals.min() < least - _ROUNDING:
            problem = (
                f"the chances under {role} are impossible, with sums of {totals.min():g} to {totals.max():g}"
            )
            raise InputError(
                problem, "model.marks", "Correct them, or the values that they are simulated with."
            )
    return [table.cumsum(axis=2) for table in tables.values()]
