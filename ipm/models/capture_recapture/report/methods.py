"""The report's methods."""

from ipm.models.capture_recapture.config import RecaptureConfig, Structure
from ipm.models.capture_recapture.report.times import survival_unit
from ipm.parts.stock.estimates import StockSection

_UNSEEN = (
    "To the n animals seen, a negative binomial number of unseen ones is added, which is the full likelihood under "
    "a prior of 1 / N. Only animals that can be identified are counted: divide by their share of the population."
)
_KINDS = {
    "cjs": "Each animal is followed from its first sighting. It survives each interval, and if alive is seen, "
    "independently of the others. Death and permanent emigration cannot be told apart.",
    "multistate": "Each animal is followed from its first sighting. In each interval it survives at the rate of its "
    "state, and then may move to another. The state of an animal that is seen is known without error. Death and "
    "permanent emigration cannot be told apart.",
    "popan": "Each animal of the superpopulation enters at some occasion, and is then subject to survival and "
    "detection, marked or not. Each history is conditional on the animal's having been seen at all. "
    + _UNSEEN,
    "robust_design": "The population is closed within each primary occasion. Between them an animal survives, and "
    "then may leave or return. Each is followed from the first primary in which it was seen, given that it was seen "
    "then (Huggins's form). Abundance counts those present, and not those away. " + _UNSEEN,
    "live_dead": "Each animal is followed from its first sighting. It survives each interval, and then may leave for "
    "good. Only those present are seen alive, but a death anywhere may be reported, in that interval or never. So "
    "survival is true survival.",
}
_ROBUST_WITH_ENTRY = (
    "The population is closed within each primary occasion. Between them an animal survives, and then may leave or "
    "return. Animals differ at random, so each is followed from its entry, through any primaries in which it was "
    "missed, given that it was seen at all. Abundance counts those present, and not those away. " + _UNSEEN
)


def _fitted_rates(structure: Structure) -> list[str]:
    """Return the rates that a run was fitted with.

    A run's config names every key that its version had. The robust design of 0.1.0 had no `entry`.
    """
    if structure.kind == "robust_design" and "entry" not in structure.model_fields_set:
        return [rate for rate in structure.rates if rate != "entry"]
    return list(structure.rates)


def methods(config: RecaptureConfig) -> list[str]:
    """Describe the model that was fitted, given the config that its run stored."""
    structure = config.model
    rates = _fitted_rates(structure)
    formulas = "; ".join(f"{rate}: {getattr(structure, rate)}" for rate in rates)
    design = _KINDS[structure.kind]
    if structure.kind == "robust_design" and "entry" in rates:
        design = _ROBUST_WITH_ENTRY
    paragraphs = [
        f"{design} The unknown states are summed out by the forward algorithm.",
        f"The rates were {formulas}. Formulas are on the logit scale, and coefficients are shown as treatment "
        "contrasts. Estimates are shown with individual covariates at their mean and individual effects at 0. "
        f"Survival is per {survival_unit(config)}.",
    ]
    if structure.fixed:
        entries = [
            ", ".join(
                f"{key} {' or '.join(map(str, places))}" for key, places in fixed if isinstance(places, tuple)
            )
            for fixed in structure.fixed
        ]
        held = [
            f"{fixed.parameter} at {fixed.value:g}" + f" ({where})" * bool(where)
            for fixed, where in zip(structure.fixed, entries, strict=True)
        ]
        paragraphs.append(f"Held fixed: {'; '.join(held)}.")
    if structure.varying_by_animal:
        paragraphs.append(
            f"Individual effects are integrated out on a grid of {structure.grid_nodes} points."
        )
    paragraphs.append(
        "Fit is checked against replicate histories of the same animals under the fitted model. The scores of "
        "transience and trap dependence follow tests 3.SR and 2.CT of program U-CARE."
    )
    if isinstance(structure, StockSection):
        paragraphs.append(f"Where time is in years: {structure.pbr.method}")
    return paragraphs
