"""The wrong results of earlier releases that a rerun changes."""

from ipm.models.capture_recapture.config import RecaptureConfig
from ipm.models.capture_recapture.config.rates import SHORTEST_TREND
from ipm.models.capture_recapture.data import Study
from ipm.models.capture_recapture.results.confounding import confounding, confounding_among
from ipm.results import Correction


def corrections(config: RecaptureConfig, data: Study) -> list[Correction]:
    """List the corrections that change the result of this config on these data."""
    layout = data.layout
    traits = layout.traits
    if data.has_mixture or traits.is_closed:  # no earlier release could fit these
        return []
    texts = []
    if traits.entry_is_nuisance and layout.structure.has_entry and layout.occasions > 1:
        texts.append(
            "With (1 | id), a robust design took an animal first seen late for a newcomer, though it is more often a "
            "shy resident, so abundance was too high. Entry is part of the model, and every estimate changes."
        )
    if traits.has_superpopulation:
        texts.append(
            "POPAN's abundance was an expected number, which could lie below the number seen. It is the number alive, "
            "given the histories, so abundance, its trend, N_min and PBR change."
        )
    by_level = [design.form.name for design in data.own_designs if design.sampled != design.columns]
    if traits.entry_is_nuisance and "entry" in by_level:
        by_level.remove("entry")  # no earlier release had it
    if by_level:
        texts.append(
            f"The prior of a factor pulled its first level towards the others, in {' and '.join(by_level)}. It treats "
            "all levels alike, which changes most the estimates of a first level that has few data."
        )
    if (confounding_among(data, data).flat != confounding(data).flat).any():
        texts.append(
            "Some estimates were called confounded only because the observed histories were few in kind. The "
            "headlines take them in, so averages and the year of abundance and PBR may change."
        )
    span = layout.times[-1] - layout.times[0]
    if traits.has_abundance and layout.in_years and 0 < span < SHORTEST_TREND:
        texts.append("A change within one season was given as a yearly trend. Such a study has no trend.")
    return [Correction("0.2.0", text) for text in texts]
