"""Each file of marked animals as a source of data in posterior.nc.

What is shown is the number of marked animals that are met in each year. A year's replicates take the real histories up
to the year before as given. So its residual is independent of those before it, as the checks of a series assume, and
the first year that a retrospective hides gets a true forecast.

The log-likelihood is by animal, which is the unit that can be left out. Animals with the same history share a point.
"""

from collections.abc import Sequence

import numpy as np

from ipm.arrays import Array
from ipm.parts.histories.forward import at_time, unmet_chances
from ipm.parts.histories.multievent.cohorts import CohortArrays, Cohorts, Stretches
from ipm.parts.histories.multievent.design import Chance, MarksDesign
from ipm.parts.histories.multievent.encounters import NOT_MET, NOT_SOUGHT, Encounters
from ipm.parts.histories.multievent.likelihood import (
    LEAST_CHANCE,
    by_interval,
    cell_chances,
    of_state,
    state_chain,
)
from ipm.parts.histories.multievent.marks import Marks
from ipm.parts.observations.stored import FittedSource, OwnPoints

_MOST_AT_ONCE = 500_000  # the most chances of fates, over all draws, to work out together
_MOST_POINTWISE = 25_000_000  # the most log-likelihoods (histories × draws) to store by history


def fitted_sources(
    marks: Marks, chances: Sequence[np.ndarray], rng: np.random.Generator
) -> dict[str, FittedSource]:
    """Return a source for each file, by its key. Each chance is (year or 1, chain, draw)."""
    chains_and_draws = np.broadcast_shapes(*(np.shape(values)[1:] for values in chances))
    flat = flattened(chances)
    draws = flat[0].shape[1]
    cohorts = marks.whole_cohorts
    whole = cohorts.arrays()
    files = marks.whole_files
    at_risk = np.stack([_at_risk(cohorts, cohorts.stretches[file.key]) for file in files])
    points = [_points(marks, file, draws) for file in files]

    pointwise = [np.empty((draws, len(own.labels)), np.float32) for own, _ in points]
    replicates = np.empty((len(files), draws, at_risk.shape[1]), np.int32)
    step = max(1, _MOST_AT_ONCE // whole.counts.size)
    for start in range(0, draws, step):
        some = slice(start, start + step)
        values = [by_draw[:, some] for by_draw in flat]
        logs = np.log(np.maximum(cell_chances(marks.layout, marks.arrays, values), LEAST_CHANCE))
        for by_point, (_, tally) in zip(pointwise, points, strict=True):
            by_point[some] = (tally @ logs.T).T
        replicates[:, some] = _draw_met(at_risk, _chances_of_meeting(cohorts, whole, values), rng)

    later = slice(marks.layout.start + 1, marks.layout.stop)
    sources = {}
    for i, file in enumerate(files):
        has_survey = (file.effort[later] != NOT_SOUGHT) & at_risk[i].any(axis=1)
        sources[file.key] = FittedSource(
            axes={f"{file.key}_year": marks.model_years[later][has_survey]},
            observed=(file.record[:, later] > 0).sum(axis=0)[has_survey],
            replicates=replicates[i][:, has_survey].reshape(*chains_and_draws, -1),
            log_likelihood=pointwise[i].reshape(*chains_and_draws, -1),
            units="Marked animals met again",
            used=marks.is_fitted[later][has_survey],
            own_points=points[i][0],
        )
    return sources


def flattened(chances: Sequence[np.ndarray]) -> list[np.ndarray]:
    """Return each chance as (year or 1, sample), with the chains one after another."""
    shape = np.broadcast_shapes(*(np.shape(values)[1:] for values in chances))
    return [np.broadcast_to(values, (len(values), *shape)).reshape(len(values), -1) for values in chances]


def _points(marks: Marks, file: Encounters, draws: int) -> tuple[OwnPoints, np.ndarray]:
    """Return a file's points, and a sparse (point, cell) count of their stretches.

    A point is a history. If those would not fit in memory, it is all the animals that were first released in one year.
    """
    from scipy.sparse import csr_array

    stretches = marks.whole_cohorts.stretches[file.key]
    if len(stretches.examples) * draws <= _MOST_POINTWISE:
        own = OwnPoints(f"{file.key}_animal", file.ids[stretches.examples], stretches.animals)
        point = stretches.history
        weights = np.ones(len(point))
    else:
        years, year_of = np.unique(file.first[stretches.examples], return_inverse=True)
        own = OwnPoints(f"{file.key}_cohort", marks.model_years[years], np.ones(len(years), int))
        point = year_of[stretches.history]
        weights = stretches.animals[stretches.history].astype(float)
    shape = (len(own.labels), len(marks.arrays.cells))
    return own, csr_array((weights, (point, stretches.cell)), shape=shape)


def _at_risk(cohorts: Cohorts, stretches: Stretches) -> np.ndarray:
    """Count by (interval, cohort) a file's stretches that have begun at the interval's start, and have not ended."""
    years = np.arange(cohorts.layout.start, cohorts.layout.stop - 1)[:, None]
    is_open = (cohorts.start[cohorts.cohort] <= years) & (years < cohorts.end)
    by_cell = is_open * stretches.by_cell(len(cohorts.count))
    return np.stack([np.bincount(cohorts.cohort, counts, len(cohorts.start)) for counts in by_cell])


def _chances_of_meeting(cohorts: Cohorts, arrays: CohortArrays, chances: Sequence[np.ndarray]) -> np.ndarray:
    """Return by (interval, draw, cohort) the chance that an animal is met at its end, given its record until then."""
    layout = cohorts.layout
    laid_out = by_interval(np, layout, chances)
    seen, found = _seen_and_found(layout.design, laid_out)
    by_state = unmet_chances(state_chain(layout, arrays, laid_out), np.asarray(arrays.released))
    meeting = []
    for t, unmet in enumerate(by_state[:-1]):
        record = cohorts.record[:, layout.start + t + 1]
        living = unmet[: len(seen)]
        is_seen = sum(chance * at_time(then, t) for chance, then in zip(living, seen, strict=True))
        is_found = sum(chance * at_time(then, t) for chance, then in zip(living, found, strict=True))
        is_met = is_seen * (record >= NOT_MET) + is_found * (record != NOT_SOUGHT)
        meeting.append(is_met / np.maximum(sum(unmet), LEAST_CHANCE))
    return np.stack(meeting)


def _seen_and_found(design: MarksDesign, chances: dict[Chance, Array]) -> tuple[list, list]:
    """Return for each origin the chance of being seen a year later, and that of being found dead by then."""
    visible = {state: sum(of_state(chances, "seen", state).values()) for state in design.states}
    seen = {}
    found = {}
    for state in design.states:
        onward = of_state(chances, "to", state)
        seen[state] = sum(chance * visible[target] for target, chance in onward.items())
        found[state] = (1 - sum(onward.values())) * sum(of_state(chances, "found", state).values())

    def by_origin(by_state: dict) -> list:
        mixed = dict.fromkeys(design.mixtures, 0)
        for share in design.having("first"):
            mixed[share.owner, share.code] = (
                mixed[share.owner, share.code] + chances[share] * by_state[share.target]
            )
        return [*by_state.values(), *mixed.values()]

    return by_origin(seen), by_origin(found)


def _draw_met(at_risk: np.ndarray, meeting: np.ndarray, rng: np.random.Generator) -> np.ndarray:
    """Draw by (file, draw, interval) how many animals are met.

    That is a sum of binomials, one for each cohort. One binomial with the same mean, and nearly the same variance,
    stands in for it.
    """
    mean = np.einsum("ftc,tdc->fdt", at_risk, meeting)
    squares = np.einsum("ftc,tdc->fdt", at_risk, meeting**2)
    trials = np.ceil(mean**2 / np.maximum(squares, LEAST_CHANCE) - 1e-6)
    return rng.binomial(trials.astype(int), np.clip(mean / np.maximum(trials, 1), 0, 1))
