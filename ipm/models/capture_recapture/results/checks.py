"""Goodness of fit: replicates of the real animals under the fitted model, and the checks that bear on abundance."""

from dataclasses import dataclass, field

import numpy as np

from ipm.arrays import Arrays
from ipm.models.capture_recapture.data import Study
from ipm.models.capture_recapture.data.records import CodedHistories
from ipm.models.capture_recapture.data.tracks import effort_of, predictors_for
from ipm.models.capture_recapture.likelihood import over_nodes
from ipm.models.capture_recapture.process.following import follow, within_primaries
from ipm.models.capture_recapture.process.rates import rates_of
from ipm.models.capture_recapture.process.states import chain_of
from ipm.models.capture_recapture.results.remedies import remedies_for
from ipm.parts.histories import Finding, GoodnessOfFit, Sightings, goodness_of_fit
from ipm.parts.histories.symptoms import distance, over_pairs, score

_ARRIVAL_DRAWS = 300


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
    persistences: list[float] = field(default_factory=list)

    def __post_init__(self) -> None:
        study, records = self.study, self.study.records
        whole = CodedHistories.of(study.histories, study.layout.kind == "live_dead")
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
        if study.layout.kind == "robust_design":
            looked = np.moveaxis(study.records.looked, 0, -1)
            counts = within_primaries(rates, looked, codes > 0, rng).sum(axis=1)
            self.dispersions.append(_dispersion(study, counts))
            self.persistences.append(_persistence(study, counts))
        return codes.T

    def _effects(self, values: Arrays) -> Arrays:
        """Each animal's node. Where histories are divided by p*, having been seen at all favours some."""
        study, data = self.study, self.study.encounters
        if not data.grid.effects:
            return {}
        weights, history = data.grid.weights[:, None], study.merged.history_of
        if data.unseen_track is not None:
            first_seen = study.parts(values).fates[study.records.first, 0, :, data.unseen_track[history]]
            weights = weights * first_seen.T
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
    remedies = remedies_for(layout)
    findings = goodness_of_fit(real, replicates, replicates.rng, remedies).findings
    if layout.kind == "robust_design":
        counts = records.seen.sum(axis=2).T
        findings = [
            Finding.of(found.check, _persistence(study, counts), replicates.persistences, found.message)
            if found.check == "heterogeneity"
            else found
            for found in findings
        ]
        if layout.secondaries.max() > 2:
            message = (
                "The number of times that an animal is seen within a primary occasion is spread otherwise than the "
                "model expects (p). Animals may differ, respond to capture, or come and go within a primary, and "
                f"abundance is sensitive to all three. {remedies['within_primaries']}"
            )
            observed = _dispersion(study, counts)
            findings.append(
                Finding.of("within_primaries", observed, replicates.dispersions, message, sides=2)
            )
    if layout.structure.has_entry and layout.occasions > 1:
        findings.append(_arrivals(study, replicates.values, replicates.rng, remedies["arrivals"]))
    return GoodnessOfFit(findings)


def _persistence(study: Study, counts: np.ndarray) -> float:
    """Score whether animals that are seen often in one primary are also seen often in the others.

    `counts` holds (time, animal) sightings. Spells away can mimic shy animals in who is seen at all, but not in how
    often, so this is the robust design's check of heterogeneity. The primaries of an animal's first and last sighting
    cannot have a count of 0, so they have means of their own.
    """
    is_seen = counts > 0
    seen_before = is_seen.cumsum(axis=0) > is_seen
    seen_later = is_seen[::-1].cumsum(axis=0)[::-1] > is_seen
    is_between = seen_before & seen_later & study.records.looked.any(axis=2).T
    members = np.eye(len(study.layout.members))[study.layout.group[study.records.rows]]
    residuals = np.zeros(counts.shape)
    for among in (is_between, is_seen & ~is_between):
        means = (counts * among) @ members / np.maximum(among @ members, 1)
        residuals += among * (counts - means @ members.T)
    return score(over_pairs(residuals), 2 * over_pairs(residuals**2))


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


def _arrivals(study: Study, values: Arrays, rng: np.random.Generator, remedy: str) -> Finding:
    """Check the first sightings by occasion, which the other checks take as given."""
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
        f"this. {remedy}"
    )
    return Finding.of("arrivals", real.mean(), simulated - real + real.mean(), message)
