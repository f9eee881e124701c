"""The paragraphs of the report that say what was fitted, and how."""

from ipm.models.capture_recapture.config import Fixed, RecaptureConfig, Structure
from ipm.models.capture_recapture.report.times import survival_unit

_UNSEEN = (
    "To the n animals seen, a negative binomial number of unseen ones is added, which is the full likelihood under "
    "a prior of 1 / N. That counts only the animals that can be identified."
)
_OPEN_SCORES = "The scores of transience and trap dependence follow tests 3.SR and 2.CT of program U-CARE."
_CLOSED_SCORES = (
    "With three occasions or more, the checks cover heterogeneity, a response to capture, and closure."
)
_MIXTURE = (
    "Each animal is in one of two hidden classes for life, over which the likelihood sums (Pledger 2000). Class 1 has "
    "the lower mean logit of detection, or else of the first rate that differs by class."
)


def _fitted_rates(structure: Structure) -> list[str]:
    """Return the rates that a run was fitted with.

    A report may be made of a run from release 0.1.0, whose robust design never modelled entry. A run stores its config
    with every key written out, so a stored config with no `entry` is from such a run, and entry is left out for it.
    """
    if structure.traits.entry_is_nuisance and "entry" not in structure.model_fields_set:
        return [rate for rate in structure.rates if rate != "entry"]
    return list(structure.rates)


def _design(structure: Structure) -> str:
    """Describe the kind of model, and how it gets abundance if it does."""
    traits = structure.traits
    has_nuisance_entry = traits.entry_is_nuisance and "entry" in _fitted_rates(structure)
    text = traits.methods_with_entry if has_nuisance_entry else traits.methods
    if traits.has_abundance:
        text += f" {_UNSEEN}"
    if not traits.is_closed:
        text += " The unknown states are summed out by the forward algorithm."
    return text


def _held(fixed: Fixed) -> str:
    """Describe one rule of `model.fixed`, as in "detection at 0 (time 2020, group F)"."""
    places = []
    for key, values in fixed:
        if isinstance(values, tuple):
            places.append(f"{key} {' or '.join(map(str, values))}")
    text = f"{fixed.parameter} at {fixed.value:g}"
    return f"{text} ({', '.join(places)})" if places else text


def _grid(structure: Structure) -> str:
    """Describe the grid of individual effects, which has a dimension for each rate with `(1 | id)`."""
    if len(structure.varying_by_animal) > 1:
        return f"a two-dimensional grid, {structure.grid_nodes} points across"
    return f"a grid of {structure.grid_nodes} points"


def methods(config: RecaptureConfig) -> list[str]:
    """Describe the model that was fitted, given the config that its run stored."""
    structure = config.model
    formulas = "; ".join(f"{rate}: {structure.written(rate)}" for rate in _fitted_rates(structure))
    paragraphs = [
        _design(structure),
        f"The rates were {formulas}. Formulas are on the logit scale, and coefficients are shown as treatment "
        "contrasts. Estimates are shown with individual covariates at their mean and individual effects at 0.",
    ]
    if "survival" in structure.rates:
        paragraphs[-1] += f" Survival is per {survival_unit(config)}."
    if structure.fixed:
        paragraphs.append(f"Held fixed: {'; '.join(map(_held, structure.fixed))}.")
    if structure.varying_by_animal:
        paragraphs.append(f"Individual effects are integrated out on {_grid(structure)}.")
    if any(structure.has_mixture(rate) for rate in structure.rates):
        paragraphs.append(_MIXTURE)
    scores = _CLOSED_SCORES if structure.traits.is_closed else _OPEN_SCORES
    paragraphs.append(
        f"Fit is checked against replicate histories of the same animals under the fitted model. {scores}"
    )
    if config.marked_share:
        paragraphs.append(
            f"{config.marked_share.method} The table of every estimate counts marked animals only."
        )
    if structure.stock_settings is not None:
        condition = "" if structure.traits.is_closed else "Where time is in years: "
        paragraphs.append(condition + structure.stock_settings.pbr.method)
    return paragraphs
