"""Goodness of fit of capture histories, against replicates from the fitted model.

Each replicate follows the real animals from their real first sightings, under one posterior draw. So a check allows
for whatever the model allows, and for the gaps in the survey.
"""

from __future__ import annotations

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass
from typing import TYPE_CHECKING, NamedTuple

import numpy as np
import pandas as pd

from ipm.cautions import Caution
from ipm.parts.histories.symptoms import LAGS, Symptoms, by_encounter, distance
from ipm.results import Fit, dataset

if TYPE_CHECKING:
    import xarray as xr

LEVEL = 0.01
"""A p-value below this is a caution."""

_FEWEST, _USUAL, _MOST = 50, 100, 400  # replicates
_DOUBTFUL = 0.05  # a p-value for which the usual number is too few
_CELLS_IN_ALL = 10_000_000
_COLUMNS = ("observed", "expected", "p_value")
_REMEDIES = {
    "m_array": "Look for years or kinds of animal whose survival or detection differs, and for slips in the file.",
    "heterogeneity": "To see how much it matters, fit the histories as kind cjs with detection: ~ time + (1 | id).",
    "transience": "Drop each animal's first sighting, or fit the histories as kind cjs with survival: ~ tsm.",
    "trap_dependence": "If animals leave for spells, a robust_design or a multistate model can allow for it.",
}


class Sightings(NamedTuple):
    """Real histories. Codes are 0 for no encounter, 1 to `living` for the living states, and above for a death."""

    codes: np.ndarray  # (animal, occasion)
    looked: np.ndarray  # (animal, occasion)
    lost: np.ndarray  # (animal): not released after its last sighting
    group: np.ndarray  # (animal), from 0
    times: np.ndarray  # (occasion), to name them by
    group_names: Sequence[str] = ()
    state_names: Sequence[str] = ("1",)

    @property
    def living(self) -> int:
        return len(self.state_names)


class Finding(NamedTuple):
    """One statistic, against its mean over replicates. `message` is what to say if it lies too far out."""

    check: str
    observed: float
    expected: float
    p_value: float
    message: str

    @classmethod
    def of(
        cls,
        check: str,
        observed: float,
        replicates: Sequence[float] | np.ndarray,
        message: str,
        sides: int = 1,
    ) -> Finding:
        """The p-value is the share of replicates further out. A t tail stands in where they are too few to tell."""
        from scipy.special import stdtr

        values = np.asarray(replicates)
        expected, count = float(values.mean()), len(values)
        sign = -1 if sides == 2 and observed < expected else 1
        spread = max(values.std(ddof=1) * np.sqrt(1 + 1 / count), 1e-9)
        tail = stdtr(count - 1, -sign * (observed - expected) / spread)
        p_value = sides * max(np.mean(sign * (values - observed) >= -1e-9), tail)
        return cls(check, observed, expected, min(float(p_value), 1.0), message)


@dataclass(frozen=True)
class GoodnessOfFit:
    findings: list[Finding]

    @property
    def cautions(self) -> list[Caution]:
        return [
            Caution.of("misfit", found.check, found.message.replace("(p)", _in_words(found.p_value)))
            for found in self.findings
            if found.p_value < LEVEL
        ]

    def dataset(self) -> xr.Dataset:
        """For the fit's constant_data, whence `goodness_table` reads it."""
        values = {f"goodness_{name}": [getattr(found, name) for found in self.findings] for name in _COLUMNS}
        checks = np.array([found.check for found in self.findings], dtype=object)
        return dataset(values, dict.fromkeys(values, ("goodness",)), {"goodness": checks}, sampled=False)


def _in_words(p_value: float) -> str:
    return "(p < 0.001)" if p_value < 0.001 else f"(p = {p_value:.3f})"


def goodness_table(fit: Fit) -> dict[str, pd.DataFrame]:
    """tables/goodness_of_fit.csv, if the fit has the checks."""
    stored = fit.groups.get("constant_data")
    if stored is None or "goodness" not in stored.dims:
        return {}
    columns = {name: stored[f"goodness_{name}"].values for name in _COLUMNS}
    table = pd.DataFrame({"check": stored["goodness"].values} | columns)
    return {"goodness_of_fit": table.assign(passed=table["p_value"] >= LEVEL)}


def goodness_of_fit(
    real: Sightings,
    replicate: Callable[[], np.ndarray],
    rng: np.random.Generator,
    remedies: Mapping[str, str] | None = None,
) -> GoodnessOfFit:
    """`replicate` gives (animal, occasion) codes under a random posterior draw, with the first sightings kept.

    Occasions that were missed and losses on capture are imposed here. `remedies` replace the general ones, by check.
    """
    remedy = _REMEDIES | dict(remedies or {})
    looked = np.ascontiguousarray(real.looked.T)
    codes = np.ascontiguousarray(real.codes.T, dtype=np.int8)
    observed = Symptoms(codes, real.living, looked, real.lost, real.group)
    most = max(int(codes.max()), real.living)
    scores: list[tuple[float, ...]] = []
    m_arrays = []
    affordable = int(np.clip(_CELLS_IN_ALL // codes.size, _FEWEST, _MOST))
    for count in (min(_USUAL, affordable), affordable):
        while len(scores) < count:
            codes = np.array(replicate().T, dtype=np.int8, order="C")
            codes *= np.where(codes > real.living, codes <= most, looked)
            lost = _lose(codes, observed, real.living, rng)
            symptoms = Symptoms(codes, real.living, looked, lost, real.group)
            scores.append((symptoms.heterogeneity(), symptoms.transience(), symptoms.trap_dependence()))
            m_arrays.append(symptoms.m_array(most))
        findings = [
            _m_array_finding(observed.m_array(most), np.array(m_arrays), real, remedy["m_array"]),
            *_score_findings(observed, np.array(scores), remedy),
        ]
        if not any(LEVEL / 100 < found.p_value < _DOUBTFUL for found in findings):
            break
    return GoodnessOfFit(findings)


def _score_findings(observed: Symptoms, replicates: np.ndarray, remedy: Mapping[str, str]) -> list[Finding]:
    scatter, vanishing, dependence = replicates.T
    trap_score = observed.trap_dependence()
    direction = "more" if trap_score > dependence.mean() else "less"
    return [
        Finding.of(
            "heterogeneity",
            observed.heterogeneity(),
            scatter,
            "Sightings per animal vary more than the model allows (p): some animals are easier to see than "
            "others. Such heterogeneity makes survival and abundance too low, and their intervals too narrow. It "
            f"can pass for transience or trap dependence, and the latter for it. {remedy['heterogeneity']}",
        ),
        Finding.of(
            "transience",
            observed.transience(),
            vanishing,
            "Animals seen for the first time are seen again less often than the model expects (p). They may be "
            "transients passing through, young that die sooner, or misread marks. Transience makes the survival "
            f"of residents too low. {remedy['transience']}",
        ),
        Finding.of(
            "trap_dependence",
            trap_score,
            dependence,
            f"An animal seen on one occasion is {direction} likely to be seen on the next than the model expects "
            "(p). Such trap dependence comes from a response to capture, from spells away, or from breeding in "
            f"alternate years, and can bias survival. {remedy['trap_dependence']}",
            sides=2,
        ),
    ]


def _lose(codes: np.ndarray, real: Symptoms, living: int, rng: np.random.Generator) -> np.ndarray:
    """Cut replicate histories short, and return which. Those lost when first seen are the real ones. A later loss
    befalls any animal seen again then, at the real rate: the real ones are known to have lived that long."""
    removed, lost = real.seen & ~real.released, np.zeros(codes.shape[1], bool)
    for t in np.flatnonzero(removed.any(axis=1)):
        known = real.seen_before[t]
        rate = (removed[t] & known).sum() / max((real.seen[t] & known).sum(), 1)
        caught = (codes[t] > 0) & (codes[t] <= living)
        now = np.where(known, caught & (rng.random(len(lost)) < rate), removed[t])
        codes[t + 1 :, now] = 0
        lost |= now
    return lost


def _m_array_finding(observed: np.ndarray, replicates: np.ndarray, real: Sightings, remedy: str) -> Finding:
    """Each row of releases is held against the shares of its fates in the other replicates.

    A poor or a good year spreads thinly over the cells, so their sums by occasion of encounter are tested too. The
    finding is the worse of the two, with its p-value doubled.
    """

    def expected(counts: np.ndarray, others: np.ndarray) -> np.ndarray:
        released, pooled = counts.sum(axis=-1, keepdims=True), others.sum(axis=-1, keepdims=True)
        return np.where(pooled > 0, released * others / np.maximum(pooled, 1), counts)

    total = replicates.sum(axis=0)
    pairs = [(counts, expected(counts, total - counts)) for counts in replicates]
    fitted = expected(observed, total)
    cells = distance(observed, fitted)
    worst = tuple(map(int, np.unravel_index(cells.argmax(), cells.shape)))
    lag, code = divmod(worst[-1], observed.shape[2])
    states = [f" in state {name}" * (real.living > 1) for name in real.state_names]
    met = f"next seen{states[code]}" if code < real.living else "reported dead"
    fate = f"{met} {LAGS[lag]}" if lag < len(LAGS) else "never met again"
    group = f" of group {real.group_names[worst[0]]}" if len(real.group_names) > 1 else ""
    whom = f"animals{group} seen{states[min(worst[2], real.living - 1)]} at time {real.times[worst[1]]}"
    message = (
        "The times until animals are seen again (the cells of the m-array) stray from the model (p). The worst: of "
        f"{observed[worst[:-1]].sum():,} {whom}, {observed[worst]:,} were {fate}, against {fitted[worst]:,.1f} "
        f"expected. Intervals are then too narrow. {remedy}"
    )
    findings = []
    for summed in (np.asarray, by_encounter):
        real_distance, *others = (distance(*map(summed, pair)).sum() for pair in [(observed, fitted), *pairs])
        findings.append(Finding.of("m_array", real_distance, others, message))
    worse = min(findings, key=lambda found: found.p_value)
    return worse._replace(p_value=min(2 * worse.p_value, 1.0))
