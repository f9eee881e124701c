"""Goodness of fit: replicates of the real animals under the fitted model, and two checks that bear on abundance."""

from dataclasses import dataclass, field

import numpy as np

from ipm.arrays import Arrays
from ipm.models.capture_recapture.data import Study
from ipm.models.capture_recapture.data.records import Records
from ipm.models.capture_recapture.data.tracks import effort_of, predictors_for
from ipm.models.capture_recapture.likelihood import over_nodes
from ipm.models.capture_recapture.process.following import follow, within_primaries
from ipm.models.capture_recapture.process.rates import rates_of
from ipm.models.capture_recapture.process.states import chain_of
from ipm.models.shared.recapture import Finding, GoodnessOfFit, Sightings, goodness_of_fit
from ipm.models.shared.recapture.symptoms import distance

_ARRIVAL_DRAWS = 300
_BY_ANIMAL = "Add + (1 | id) to model.detection, or a group or covariate that explains it."


@dataclass
class Replicates:
    """Makes one at each call, and keeps what else is wanted of them.

    They run on past the end of a retrospective's peel, so that `resightings` can serve as its forecast.
    """

    study: Study
    values: Arrays
    rng: np.random.Generator
    resightings: list[np.ndarray] = field(default_factory=list)
    dispersions: list[float] = field(default_factory=list)

    def __post_init__(self) -> None:
        study, records = self.study, self.study.records
        whole = Records.of(study.histories, study.layout.kind == "live_dead")
        looked = whole.looked[records.rows]
        self.effort = effort_of(study.layout, looked, records.reported)
        self.predictors = predictors_for(study.designs, records, np.arange(len(looked)))
        time = np.arange(len(records.reported))[:, None]
        self.released = records.codes.T * (time == records.first)
        self.is_followed = time >= records.first
        self.is_removed = records.lost & (time > records.last)

    def __call__(self) -> np.ndarray:
        study, rng = self.study, self.rng
        draw = rng.integers(len(next(iter(self.values.values()))))
        values = {name: value[draw : draw + 1] for name, value in self.values.items()}
        rates = rates_of(np, study.forms, self.predictors, values, self._effects(values))
        codes = follow(chain_of(np, study.layout.kind, rates, self.effort), self.released, rng)[1]
        codes *= self.is_followed
        self.resightings.append(study.records.seen_again((codes * ~self.is_removed).T))
        if study.layout.secondaries.max() > 2:
            looked = np.moveaxis(study.records.looked, 0, -1)
            seen = within_primaries(rates, looked, codes > 0, rng)
            self.dispersions.append(_dispersion(study, seen.sum(axis=1)))
        return codes.T

    def _effects(self, values: Arrays) -> Arrays:
        """Each animal's node. Where histories are divided by p*, having been seen at all favours some."""
        study, data = self.study, self.study.encounters
        if not data.grid.effects:
            return {}
        weights, history = data.grid.weights[:, None], study.merged.history_of
        if data.unseen_track is not None:
            weights = (
                weights * study.parts(values).fates[study.records.first, 0, :, data.unseen_track[history]].T
            )
        elif data.within is not None:
            weights = weights * np.asarray(study.parts(values).ever_seen)[0][:, history]
        below = np.cumsum(weights, axis=0)
        node = (below[:-1] < self.rng.random(len(history)) * below[-1]).sum(axis=0)
        return {rate: effects[node].T for rate, effects in data.grid.effects.items()}


def check_fit(replicates: Replicates) -> GoodnessOfFit:
    study, layout, records = replicates.study, replicates.study.layout, replicates.study.records
    real = Sightings(
        records.codes,
        records.looked.max(axis=2),
        records.lost,
        layout.group[records.rows],
        layout.labels,
        layout.group_names,
        layout.states,
    )
    findings = goodness_of_fit(real, replicates, replicates.rng, _remedies(study)).findings
    if replicates.dispersions:
        message = (
            "The number of times that an animal is seen within a primary occasion is spread otherwise than the "
            "model expects (p). Animals may differ, respond to capture, or come and go within a primary, and "
            f"abundance is sensitive to all three. {_BY_ANIMAL} Or give model.recapture a formula."
        )
        observed = _dispersion(study, records.seen.sum(axis=2).T)
        findings.append(Finding.of("within_primaries", observed, replicates.dispersions, message, sides=2))
    if layout.kind == "popan":
        findings.append(_arrivals(study, replicates.values, replicates.rng))
    return GoodnessOfFit(findings)


def _remedies(study: Study) -> dict[str, str]:
    layout, shortest = study.layout, study.layout.intervals.min(initial=1)
    breaks = f", with model.tsm_breaks: [0, {np.floor(shortest * 1e4) / 1e4:g}]" * bool(shortest < 1)
    remedies = {
        "m_array": "Add time or (1 | time) to model.detection or model.survival, or a group or covariate.",
        "heterogeneity": _BY_ANIMAL,
        "transience": f"Add + tsm to model.survival{breaks}, and take the last class as that of residents.",
    }
    if layout.kind == "popan":
        remedies["transience"] = (
            "Abundance then counts the transients too. For survival, fit kind cjs with ~ tsm."
        )
    if layout.kind == "robust_design":
        remedies["trap_dependence"] = (
            "Let model.leave and model.stay_away be free, and differ from each other."
        )
    return remedies


def _dispersion(study: Study, counts: np.ndarray) -> float:
    """The variance of (time, animal) sightings among those seen, against a zero-truncated binomial's of that mean."""
    observed = expected = 0.0
    for times_seen, surveys in zip(counts, study.records.looked.any(axis=0).sum(axis=1), strict=True):
        times_seen = times_seen[times_seen > 0]
        if surveys > 2 and len(times_seen) > 1:
            chances = np.linspace(1e-4, 1, 200)
            mean = times_seen.mean()
            chance = np.interp(mean, surveys * chances / (1 - (1 - chances) ** surveys), chances)
            expected += len(times_seen) * mean * (1 + (surveys - 1) * chance - mean)
            observed += len(times_seen) * times_seen.var()
    return observed / expected if expected > 0.01 else 1.0


def _arrivals(study: Study, values: Arrays, rng: np.random.Generator) -> Finding:
    """POPAN's first sightings by occasion, which the other checks take as given."""
    data, times = study.encounters, len(study.layout.times)
    assert data.unseen_track is not None
    tracks, sizes = np.unique(data.unseen_track[study.merged.history_of], return_counts=True)
    chosen = rng.integers(len(next(iter(values.values()))), size=_ARRIVAL_DRAWS)
    pieces = []
    for some in study.in_chunks({name: value[chosen] for name, value in values.items()}):
        first_seen = over_nodes(study.parts(some).fates[:-1, ..., tracks], data)
        pieces.append((first_seen / first_seen.sum(axis=0) @ sizes).T)
    expected, observed = np.concatenate(pieces), np.bincount(study.records.first, minlength=times)
    replicated = rng.multinomial(sizes.sum(), expected / expected.sum(axis=1, keepdims=True))
    real, simulated = (distance(counts, expected).sum(axis=1) for counts in (observed, replicated))
    worst = distance(observed, expected.mean(axis=0)).argmax()
    message = (
        f"New animals do not turn up as the model expects (p): {observed[worst]:,} were first seen in "
        f"{study.layout.labels[worst]}, against {expected[:, worst].mean():,.1f}. Abundance and its trend rest on "
        'this. Set model.entry to "~ time", or let model.detection vary.'
    )
    return Finding.of("arrivals", real.mean(), simulated - real + real.mean(), message)
