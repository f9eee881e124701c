"""From the priors to the rates that drive the population. The arithmetic runs in NumPy or in JAX."""

from ipm.arrays import Array, Arrays, Numeric
from ipm.models.hobbs_pva.config import LOSSES, BiologySection, Setting


def birth_rate(growth: Numeric, survival: Array, maturity: int) -> Array:
    """b, the birth rate that gives this growth with this survival (equation 12)."""
    return 2 * (1 - survival / growth) * (growth / survival) ** maturity / survival


def survival_rate(growth: Array, births: Array, maturity: int) -> Array:
    """Equation 12 solved for s. Newton's method on s/λ descends to the root from 1."""
    ratio = growth**0
    for _ in range(7):
        recruits = births * growth / 2 * ratio**maturity
        ratio = ratio - (recruits * ratio + ratio - 1) / ((maturity + 1) * recruits + 1)
    return ratio * growth


def density_shape(mnpl: Array) -> Array:
    """z, which solves 1 / (z + 1) = mnpl^z. Newton's method descends to it from above."""
    xp = mnpl.__array_namespace__()
    slope = -xp.log(mnpl)
    z = 2 * xp.log1p(1 / slope) / slope
    for _ in range(8):
        z = z - (xp.log1p(z) - slope * z) / (1 / (1 + z) - slope)
    return z


def healthy(p: Arrays, biology: BiologySection) -> Arrays:
    """Survival and births at both ends of density dependence, its shape, and C_s."""
    at_capacity = p["s0"] - (p["lambda_healthy"] - 1) / 2
    z = density_shape(p["mnpl"])
    crowding = (biology.predation_abundance / p["K_reduced"]) ** z
    mortality = (1 - p["s0"] + (p["s0"] - at_capacity) * crowding).clip(None, 1)
    return {
        "s_K": at_capacity,
        "b0": birth_rate(p["lambda_healthy"], p["s0"], biology.age_at_maturity),
        "b_K": birth_rate(1.0, at_capacity, biology.age_at_maturity),
        "z": z,
        "predation_deaths": biology.predation_share * mortality * biology.predation_abundance,
    }


def share_losses(p: Arrays, setting: Setting, predation: Array) -> Arrays:
    """S_x, the survival that brings growth down to λ_0 beyond what predation does, split among mechanisms."""
    survival = dict.fromkeys(LOSSES, predation**0)
    if setting.losses:
        needed = survival_rate(p["lambda_0"], p["b0"], setting.biology.age_at_maturity)
        escaped = 1 - predation * p["predation_deaths"] / setting.biology.reference_abundance
        shortfall = needed / (p["s0"] * escaped).clip(needed, None)
        total = sum(p[f"{loss}_weight"] for loss in setting.losses)
        survival |= {loss: shortfall ** (p[f"{loss}_weight"] / total) for loss in setting.losses}
    return survival
