"""The rates that follow from the parameters that have priors, in NumPy or JAX.

The paper puts its priors on growth, λ, and on survival, s. The birth rate, b, is then whatever gives that growth, by
the Lotka renewal equation (equations 10–12). A scenario's extra mortality is found from the same equation, as whatever
slows a healthy population to the growth rate that was drawn for it.

The roots are found by a fixed number of Newton steps, which is enough over the whole range that the config allows,
and which JAX can differentiate like any other arithmetic.
"""

from ipm.arrays import Array, Arrays, Numeric
from ipm.models.hobbs_pva.config import LOSSES, BiologySection, Setting


def birth_rate(growth: Numeric, survival: Array, maturity: int) -> Array:
    """Return the births per adult female that give this growth with this survival (equation 12).

    b = 2 (1 − s / λ) / (s^(a + 1) λ^(−a)), where a is the age at maturity.
    """
    return 2 * (1 - survival / growth) * (growth / survival) ** maturity / survival


def survival_rate(growth: Array, births: Array, maturity: int) -> Array:
    """Return the survival that gives this growth with this birth rate: equation 12, solved for s.

    With x = s / λ, the equation is (b λ / 2) x^(a + 1) + x − 1 = 0. Newton's method descends to its root from x = 1.
    """
    x = growth**0
    for _ in range(7):
        recruits = births * growth / 2 * x**maturity
        x = x - (recruits * x + x - 1) / ((maturity + 1) * recruits + 1)
    return x * growth


def density_shape(mnpl: Array) -> Array:
    """Return the exponent z of density dependence that makes net growth greatest at `mnpl`, a share of K.

    It solves 1 / (z + 1) = mnpl^z, which in logs is log(1 + z) + z log(mnpl) = 0. Newton's method starts above the
    root and descends, and so avoids the other root at z = 0.
    """
    xp = mnpl.__array_namespace__()
    slope = -xp.log(mnpl)
    z = 2 * xp.log1p(1 / slope) / slope
    for _ in range(8):
        z = z - (xp.log1p(z) - slope * z) / (1 / (1 + z) - slope)
    return z


def predation_deaths(p: Arrays, biology: BiologySection) -> Array:
    """Return C_s = 0.068 × (1 − s_346) × 346, the whales that predators take each year, as carcasses suggest.

    6.8% of the carcasses were killed by predators, in years when there were 346 whales on average. Those years came
    after any fall in K, so survival at 346 whales is taken with K_1999.
    """
    crowding = (biology.predation_abundance / p["K_reduced"]) ** p["z"]
    mortality = (1 - p["s0"] + (p["s0"] - p["s_K"]) * crowding).clip(None, 1)
    return biology.predation_share * mortality * biology.predation_abundance


def partition_losses(p: Arrays, setting: Setting, predation: Array) -> Arrays:
    """Return, for each kind of loss, the share of whales that survive it in a mean year. It is 1 for an unused kind.

    Their product is S_x, such that a survival of s_0 S_p S_x and a birth rate of b_0 give a growth of λ_0. S_p is
    survival of predation at 350 whales, with `predation` as C_p. If predation alone slows growth that much, S_x is 1.

    Each kind takes S_x raised to its share of the weights. With the default exponential weights, those shares are
    the paper's uniform random partition.
    """
    survival = dict.fromkeys(LOSSES, predation**0)
    if not setting.losses:
        return survival
    needed = survival_rate(p["lambda_0"], p["b0"], setting.biology.age_at_maturity)
    escapes_predation = 1 - predation * p["predation_deaths"] / setting.biology.reference_abundance
    all_losses = needed / (p["s0"] * escapes_predation).clip(needed, None)  # S_x
    total_weight = sum(p[f"{loss}_weight"] for loss in setting.losses)
    for loss in setting.losses:
        survival[loss] = all_losses ** (p[f"{loss}_weight"] / total_weight)
    return survival
