"""What to do about each kind of misfit. A remedy never names what the config already has."""

import numpy as np

from ipm.models.capture_recapture.config import Structure
from ipm.models.capture_recapture.data.layout import Layout

_LOOK_AT_THE_FILE = "Look for a group or covariate that explains it, and for slips in the file."


def _varies_by_time(structure: Structure, rate: str) -> bool:
    """Say whether the rate's formula has `time`, as a factor or as a random effect."""
    formula = structure.formula(rate)
    return "time" in formula.names or "time" in formula.random


def rates_by_marking(structure: Structure) -> list[str]:
    """Return those of survival and temporary emigration that differ by time since marking, by formula or as fixed."""
    held = {fixed.parameter for fixed in structure.fixed if fixed.tsm is not None}
    rates = [rate for rate in ("survival", "leave", "stay_away") if rate in structure.rates]
    return [rate for rate in rates if rate in held or "tsm" in structure.formula(rate).names]


def remedies_for(layout: Layout) -> dict[str, str]:
    """Return a remedy for each check of fit, by the name of the check."""
    structure = layout.structure
    return {
        "m_array": _by_time(structure, ["detection", "survival"]),
        "heterogeneity": _by_animal(structure),
        "transience": _transience(layout),
        "trap_dependence": _trap_dependence(structure),
        "within_primaries": _within_primaries(structure),
        "arrivals": _by_time(structure, ["entry", "detection"]),
    }


def _by_time(structure: Structure, rates: list[str]) -> str:
    """Advise letting these rates vary between occasions, if any of them does not yet."""
    steady = [
        f"model.{rate}" for rate in rates if rate in structure.rates and not _varies_by_time(structure, rate)
    ]
    if not steady:
        return _LOOK_AT_THE_FILE
    return f"Let {' or '.join(steady)} vary between occasions, with (1 | time) in its formula."


def _by_animal(structure: Structure) -> str:
    """Advise on animals that differ in how easily they are seen."""
    if structure.has_mixture("detection") and "id" not in structure.formula("detection").random:
        return f"Two classes of animal do not account for it. Try (1 | id) in place of mixture. {_LOOK_AT_THE_FILE}"
    if "id" in structure.formula("detection").random:
        return f"The model's normal effects of animals do not account for it. {_LOOK_AT_THE_FILE}"
    remedy = "Put (1 | id) in the formula of model.detection, or a group or covariate that explains it."
    rates = rates_by_marking(structure)
    if rates and structure.traits.entry_is_nuisance:  # (1 | id) would bring entry into the model
        remedy += (
            f" With (1 | id), take tsm out of {' and '.join(rates)}, as the two together bias abundance."
        )
    return remedy


def _transience(layout: Layout) -> str:
    """Advise on newly marked animals that vanish more often than known ones."""
    if layout.structure.has_entry:
        occasions = ", and one occasion for each primary" if layout.traits.has_secondaries else ""
        return (
            "The ordinary deaths of calves can be enough to cause this, if calves are in the file. If there are "
            f"transients, abundance counts them too. For survival, fit kind cjs with ~ tsm{occasions}."
        )
    if "tsm" in layout.structure.formula("survival").names:
        return (
            "The classes of time since marking do not account for it. Check that the first of them covers just the "
            "first interval, and look for misread marks."
        )
    remedy = "Put tsm in the formula of model.survival, and take the last class as that of residents."
    shortest = layout.intervals.min(initial=np.inf)
    shortest = np.floor(shortest * 1e4 + 1e-3) / 1e4  # rounded down, so that no interval falls short of it
    breaks = layout.structure.tsm_breaks
    end_of_first_class = breaks[1] if len(breaks) > 1 else np.inf
    if shortest < end_of_first_class:
        remedy += f" Set model.tsm_breaks to [0, {shortest:g}]."
    return remedy


def _has_unseen_state(structure: Structure) -> bool:
    """Say whether the detection of some state is fixed at 0 on every occasion."""
    return any(
        fixed.parameter == "detection"
        and fixed.value == 0
        and fixed.state
        and not (fixed.occasion or fixed.time)
        for fixed in structure.fixed
    )


def _trap_dependence(structure: Structure) -> str:
    """Advise on sightings that depend on the one before, as they do if animals leave for spells."""
    if structure.traits.has_states:
        if _has_unseen_state(structure):
            return f"The state that is never seen does not account for it. {_by_animal(structure)}"
        return "If animals leave for spells, add a state for those away, and fix its detection at 0."
    if not structure.traits.has_temporary_emigration:
        return "If animals leave for spells, a robust_design or a multistate model can allow for it."
    is_held = any(fixed.parameter in ("leave", "stay_away") for fixed in structure.fixed)
    if is_held or structure.source("stay_away") == "leave":
        return "Let model.leave and model.stay_away be free, and differ from each other."
    return f"Spells away do not account for it. {_by_animal(structure)}"


def _within_primaries(structure: Structure) -> str:
    """Advise on sightings within primaries that are spread otherwise than the model expects."""
    remedy = _by_animal(structure)
    if "recapture" in structure.rates and structure.source("recapture") == "detection":
        remedy += " If animals respond to capture, give model.recapture a formula."
    return remedy


def for_weak_rates(structure: Structure, rates: list[str]) -> str:
    """Return what would let the data say more about these rates."""
    sources = dict.fromkeys(structure.source(rate) for rate in rates if rate in structure.rates)
    by_time = [f"model.{rate}" for rate in sources if "time" in structure.formula(rate).names]
    with_terms = [f"model.{rate}" for rate in sources if structure.formula(rate).terms]
    if by_time:
        keys = " or ".join(by_time)
        return f"Let the occasions share what they know: use (1 | time) in place of year or time in {keys}."
    if with_terms:
        return f"Give {' or '.join(with_terms)} a simpler formula."
    return "Add data, or give these rates priors from other studies."


def closed_remedies(structure: Structure) -> dict[str, str]:
    """Return a remedy for each check of a closed population, by the name of the check."""
    by_animal = _by_animal(structure)
    if not structure.differs_by_animal("detection"):
        by_animal = (
            "Put mixture or (1 | id) in the formula of model.detection, or a covariate that explains it."
        )
    return {
        "occasions": _by_time(structure, list(dict.fromkeys(map(structure.source, structure.rates)))),
        "heterogeneity": by_animal,
        "trap_response": "Put marked in the formula of model.detection, or give model.recapture a formula.",
        "closure": "Keep to a shorter period, or fit kind popan, which lets animals arrive and leave.",
    }
