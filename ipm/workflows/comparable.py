"""Which runs explain the same data, and so may be ranked against each other.

A leave-one-out score is the log probability of some observations. A fit that explains less of a file scores higher
for that reason alone, however wrong it is. So equal files are not enough: two runs must also have read them alike,
kept the same observations, and given a probability to the same things.
"""

from collections.abc import Iterator, Mapping
from dataclasses import dataclass
from functools import cached_property

import pandas as pd

from ipm.data import listed
from ipm.inference.loo import UNRELIABLE_K, pointwise_loo
from ipm.models.configs import model_of
from ipm.report.tables import by_scenario, place_of
from ipm.results import Correction
from ipm.runs.corrections import corrections_since
from ipm.runs.run import Run
from ipm.workflows.differences import flatten


@dataclass(eq=False)
class Candidate:
    """A run that might be ranked, under its label in the comparison."""

    label: str
    run: Run

    @cached_property
    def corrections(self) -> list[Correction]:
        """Those that later releases made to this run's model or to its defaults."""
        return corrections_since(self.run)

    @cached_property
    def scores(self) -> dict[str, pd.DataFrame]:
        """The leave-one-out score of each point, for the run or for each of its scenarios."""
        scores = {}
        for column, part in by_scenario(self.run.fit.groups["log_likelihood"]):
            if part.data_vars and len(table := pointwise_loo(part)):
                doubtful = table[table["pareto_k"] > UNRELIABLE_K]
                places = {row.Index: place_of(part[row.source], row.point) for row in doubtful.itertuples()}
                name = " ".join([self.label, *column.values()])
                scores[name] = table.assign(at=pd.Series(places, dtype=object))
        return scores


def like_groups(candidates: list[Candidate]) -> list[list[Candidate]]:
    """Sort runs into groups that explain the same data, in the order in which they were given."""
    groups: list[list[Candidate]] = []
    for candidate in candidates:
        for group in groups:
            if not why_unlike(group[0], candidate):
                group.append(candidate)
                break
        else:
            groups.append([candidate])
    return groups


def why_not_ranked(groups: list[list[Candidate]]) -> list[str]:
    """Say what sets each group apart from the largest. Runs that share a reason share a sentence."""
    largest = max(groups, key=len)
    labels_by_reason: dict[str, list[str]] = {}
    for group in groups:
        if group is not largest:
            reason = why_unlike(largest[0], group[0])
            labels_by_reason.setdefault(reason, []).extend(candidate.label for candidate in group)
    others = listed(candidate.label for candidate in largest)
    return [
        f"No LOO comparison of {listed(labels)} with {others}: only fits that explain the same data can be ranked. "
        f"{reason}"
        for reason, labels in labels_by_reason.items()
    ]


def outdated(candidates: list[Candidate]) -> Iterator[str]:
    """Name the runs that were fitted before a correction which bears on them."""
    labels_by_correction: dict[Correction, list[str]] = {}
    for candidate in candidates:
        for correction in candidate.corrections:
            labels_by_correction.setdefault(correction, []).append(candidate.label)
    for correction, labels in labels_by_correction.items():
        when = f"Version {correction.version} of ipm made a correction after the fit of {listed(labels)}."
        yield f"{when} {correction.text}"


def why_unlike(first: Candidate, other: Candidate) -> str:
    """Return the first reason why two runs do not explain the same data, in whole sentences, or else nothing."""
    for difference in (_files, _reading, _releases, _words, _observations, _points):
        if reason := difference(first, other):
            return reason
    return ""


def _differing(first: Mapping[str, object], other: Mapping[str, object]) -> list[str]:
    return [key for key in {**first, **other} if first.get(key) != other.get(key)]


def _files(first: Candidate, other: Candidate) -> str:
    ours, theirs = (
        {f"data.{key}": item.sha256 for key, item in candidate.run.manifest.inputs.items()}
        for candidate in (first, other)
    )
    if one_sided := sorted(ours.keys() ^ theirs.keys()):
        return f"They do not all have {listed(one_sided)}."
    if changed := _differing(ours, theirs):
        return f"They were fitted to different files for {listed(changed)}."
    return ""


def _reading(first: Candidate, other: Candidate) -> str:
    """An option can change what a cell means and leave every total as it was, as `empty_cells` does.

    The other keys of `data` either give predictors, in which rival models may differ, or show in the observations.
    """
    sections = (candidate.run.config.data.model_dump(exclude_defaults=True) for candidate in (first, other))
    ours, theirs = (dict(flatten(section.get("read"), "data.read")) for section in sections)
    if changed := _differing(ours, theirs):
        return f"They read their files differently, as they differ in {listed(changed)}."
    return ""


def _releases(first: Candidate, other: Candidate) -> str:
    """A corrected default does not count here, since it is only a choice of prior or of setting."""
    ours, theirs = (
        {correction for correction in candidate.corrections if correction.applied}
        for candidate in (first, other)
    )
    if ours == theirs:
        return ""
    older = other if theirs - ours else first
    return f"The model of {older.label} has been corrected since it was fitted. Repeat it with 'ipm rerun'."


def _words(first: Candidate, other: Candidate) -> str:
    ours, theirs = (
        model_of(run.config).explains(run.config, run.fit) or "its observed data"
        for run in (first.run, other.run)
    )
    if ours != theirs:
        return (
            f"{first.label} gives the probability of {ours}. That differs from the probability of {theirs}."
        )
    return ""


def _observations(first: Candidate, other: Candidate) -> str:
    ours, theirs = (candidate.run.fit.groups["observed_data"] for candidate in (first, other))
    if one_sided := sorted(map(str, ours.keys() ^ theirs.keys())):
        return f"They do not all have observations of {listed(one_sided)}."
    if changed := [str(source) for source in ours if not ours[source].equals(theirs[source])]:
        return (
            f"They keep different observations of {listed(changed)}, as when model.last_year or a key under data "
            "leaves some out or groups them in another way."
        )
    return ""


def _points(first: Candidate, other: Candidate) -> str:
    """This comes last, because scoring takes time."""
    if not (first.scores and other.scores):
        return "They do not all have observations with a score."
    tables = [*first.scores.values(), *other.scores.values()]
    points = [table[["source", "unit"]].to_numpy().tolist() for table in tables]
    if any(own != points[0] for own in points):
        return "They score different points, as when a model finds an observation impossible."
    return ""
