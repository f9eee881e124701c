"""Which models an m-array holds enough for.

It counts each release by its next sighting, and forgets the animal. That is all that the Cormack–Jolly–Seber likelihood
needs, so long as the rates after a release do not depend on what the animal is or on what it did before.
"""

from ipm.models.capture_recapture.config import Structure


def m_array_refusal(structure: Structure) -> str | None:
    """Say why the model cannot be fitted to an m-array, or return None if it can."""
    traits = structure.traits
    if traits.has_abundance:
        return f"Kind {traits.name} needs each animal's whole history for abundance, though kind cjs can give survival."
    if traits.has_states:
        return "It records no states, though kind cjs can give survival."
    if traits.has_recoveries:
        return "It does not tell deaths from sightings."
    for rate in structure.rates:
        if structure.differs_by_animal(rate):
            return f"It does not say which sightings are of the same animal, which model.{rate} needs."
        is_fixed_by_tsm = any(fixed.parameter == rate and fixed.tsm is not None for fixed in structure.fixed)
        if is_fixed_by_tsm or "tsm" in structure.formula(rate).names:
            return f"It does not say when each animal was first marked, which tsm in {rate} needs."
    return None
