"""From the priors to the rates that drive the population. The arithmetic runs in NumPy or in JAX."""

from collections.abc import Callable
from typing import Any, NamedTuple

from ipm.config import Prior
from ipm.models.hobbs_pva.config import Biology, HobbsConfig
from ipm.models.hobbs_pva.priors import HobbsPriors

Draw = Callable[[str, Prior, dict[str, Any]], Any]
"""Gives a parameter its value, from its name, its prior and the quantities known before it."""


class Setting(NamedTuple):
    """All that the prior of one scenario depends on."""

    priors: HobbsPriors
    biology: Biology
    losses: tuple[str, ...]
    capacity_falls: bool

    @classmethod
    def of(cls, config: HobbsConfig, scenario: str) -> "Setting":
        mechanisms = config.model.definitions[scenario]
        return cls(
            config.priors, config.model.biology, mechanisms.losses, mechanisms.K_falls_until is not None
        )

    def drawn(self) -> list[str]:
        """The priors that this scenario uses."""
        used = {
            "lambda_0": bool(self.losses),
            "K_reduced": self.capacity_falls,
            "catastrophe_mortality": "catastrophe" in self.losses,
            "group_mortality": "group" in self.losses,
        }
        for loss in ("per_capita", "catastrophe", "group"):
            used[f"{loss}_weight"] = loss in self.losses and len(self.losses) > 1
        return [name for name in self.priors.by_name() if used.get(name, True)]


def birth_rate(growth: Any, survival: Any, maturity: int) -> Any:
    """b, the birth rate that gives this growth with this survival (equation 12)."""
    return 2 * (1 - survival / growth) * (growth / survival) ** maturity / survival


def survival_rate(growth: Any, births: Any, maturity: int) -> Any:
    """Equation 12 solved for s. Newton's method on s/λ descends to the root from 1."""
    ratio = 1.0
    for _ in range(7):
        recruits = births * growth / 2 * ratio**maturity
        ratio = ratio - (recruits * ratio + ratio - 1) / ((maturity + 1) * recruits + 1)
    return ratio * growth


def density_shape(mnpl: Any, xp: Any) -> Any:
    """z, which solves 1 / (z + 1) = mnpl^z. Newton's method descends to it from above."""
    slope = -xp.log(mnpl)
    z = 2 * xp.log1p(1 / slope) / slope
    for _ in range(8):
        z = z - (xp.log1p(z) - slope * z) / (1 / (1 + z) - slope)
    return z


def draw_parameters(draw: Draw, setting: Setting, predation: Any, xp: Any) -> tuple[dict[str, Any], Any]:
    """Every parameter and derived rate by name, and whether the set is biologically allowed.

    `predation` is C_p in the last year of data. An unused parameter takes the value that switches it off.
    """
    biology, drawn = setting.biology, setting.drawn()
    p: dict[str, Any] = {}

    def add(name: str, unused: Any = 0.0, floor: Any = None) -> None:
        prior, known = getattr(setting.priors, name), p
        if floor is not None and not prior.is_fixed:
            known = p | {"floor": xp.maximum(floor, prior.limits[0])}
            prior = prior.model_copy(update={"lower": "floor"})
        p[name] = draw(name, prior, known) if name in drawn else unused

    add("lambda_0")
    add("lambda_healthy", floor=p["lambda_0"] if setting.losses else None)
    if not setting.losses:
        p["lambda_0"] = p["lambda_healthy"]
    for name in ("s0", "K", "N_initial", "mnpl", "environment_sd", "environment_correlation"):
        add(name)
    add("K_reduced", unused=p["K"])
    add("hunt_immature")
    add("hunt_male")
    p |= _healthy_rates(p, biology, xp)

    for loss in ("per_capita", "catastrophe", "group"):
        add(f"{loss}_weight", unused=float(loss in setting.losses))
    survival = _share_losses(p, setting, predation, xp)
    p["per_capita_survival"] = xp.sqrt(survival["per_capita"])
    p["per_capita_births"] = (1 - p["s0"]) / (1 - p["s0"] * p["per_capita_survival"])
    yearly = {
        "catastrophe": 1 - survival["catastrophe"],
        "group": (1 - survival["group"]) / biology.group_share,
    }
    add("catastrophe_mortality")
    add("group_mortality", floor=yearly["group"])
    for event, loss in yearly.items():
        p[f"{event}_probability"] = loss / p[f"{event}_mortality"] if event in setting.losses else 0.0

    lowest, highest = biology.birth_rate_range
    allowed = (p["b0"] >= lowest) & (p["b0"] <= highest) & (p["b_K"] >= 0) & (p["b_K"] <= p["b0"])
    allowed &= (p["catastrophe_probability"] <= 1) & (p["group_probability"] <= 1)
    return p, allowed & (p["lambda_0"] <= p["lambda_healthy"]) & xp.isfinite(sum(p.values()))


def _healthy_rates(p: dict[str, Any], biology: Biology, xp: Any) -> dict[str, Any]:
    """Survival and births at both ends of density dependence, its shape, and C_s."""
    at_capacity = p["s0"] - (p["lambda_healthy"] - 1) / 2
    z = density_shape(p["mnpl"], xp)
    crowding = (biology.predation_abundance / p["K_reduced"]) ** z
    mortality = xp.minimum(1 - p["s0"] + (p["s0"] - at_capacity) * crowding, 1)
    return {
        "s_K": at_capacity,
        "b0": birth_rate(p["lambda_healthy"], p["s0"], biology.age_at_maturity),
        "b_K": birth_rate(1.0, at_capacity, biology.age_at_maturity),
        "z": z,
        "predation_deaths": biology.predation_share * mortality * biology.predation_abundance,
    }


def _share_losses(p: dict[str, Any], setting: Setting, predation: Any, xp: Any) -> dict[str, Any]:
    """S_x, the survival that brings growth down to λ_0 beyond what predation does, split among mechanisms."""
    survival: dict[str, Any] = dict.fromkeys(("per_capita", "catastrophe", "group"), 1.0)
    if setting.losses:
        needed = survival_rate(p["lambda_0"], p["b0"], setting.biology.age_at_maturity)
        escaped = 1 - predation * p["predation_deaths"] / setting.biology.reference_abundance
        shortfall = needed / xp.maximum(p["s0"] * escaped, needed)
        total = sum(p[f"{loss}_weight"] for loss in setting.losses)
        survival |= {loss: shortfall ** (p[f"{loss}_weight"] / total) for loss in setting.losses}
    return survival
