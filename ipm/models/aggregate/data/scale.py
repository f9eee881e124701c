"""Whether anything says how many animals there are. A model that knows this has a scale.

Indices and counts with an unknown q show only how a stock has changed. A trend can be fitted to them even so, in
relative terms. Removals and a carrying capacity are numbers of animals, so a model with either needs a scale.
"""

from collections.abc import Iterable

from ipm.errors import InputError
from ipm.models.aggregate.config import AggregateStructure, prefix_of
from ipm.models.aggregate.data.priors import SIZES
from ipm.models.aggregate.data.records import SURVEYS, AggregateForm, SeriesAndRemovals
from ipm.parts.reach import priors_in_yaml, uniform_in_yaml


def is_relative_trend(structure: AggregateStructure, has_surveys: bool, priors: Iterable[str]) -> bool:
    """Return whether a model is a trend with no scale: it has no survey, and no prior on N_first or on any q.

    `priors` names the parameters that have a prior. This is decided as the data are read, and a fit records the answer.
    """
    has_prior_of_scale = any(name == "N_first" or prefix_of(name) == "q_" for name in priors)
    return not (structure.has_capacity or has_surveys or has_prior_of_scale)


def check_scale(form: AggregateForm, records: SeriesAndRemovals) -> None:
    """Refuse a model that needs a scale and has none, and a relative trend whose data cannot show a change."""
    structure = form.structure
    priors = dict(form.priors)
    # With a K, each size gets a default prior from any hint in the data. If one has none, there was no hint.
    without_prior = [name for name in SIZES if name not in structure.idle_priors and name not in priors]
    if structure.has_capacity and without_prior:
        raise _no_scale(without_prior, way_out="set model.dynamics: trend")

    if not is_relative_trend(structure, SURVEYS in records.series, priors):
        return
    if records.removals:
        raise _no_scale(without_prior, way_out="leave out data.removals")
    if not any(series.year_count > 1 for series in records.series.values()):
        problem = "has no series with two years, so it gives neither a trend nor a number of animals"
        raise InputError(problem, "data", "Add another year, a survey, or a prior on a series' q.")


def _no_scale(without_prior: list[str], way_out: str) -> InputError:
    """Return the refusal of a model that needs a scale. `way_out` says how to fit a relative trend instead."""
    line = priors_in_yaml(dict.fromkeys(without_prior, uniform_in_yaml("...", "...")))
    problem = "names no file, and indices and counts alone say nothing of how many animals there are"
    mend = f"For a trend alone, {way_out}. Otherwise add a survey, or say what is known: priors: {line}"
    return InputError(problem, "data.surveys", mend)
