"""What management holds abundance against: potential biological removal (Wade 1998), and thresholds."""

import numpy as np
from pydantic import Field

from ipm.config import Section
from ipm.results import Headline


def minimum_abundance(abundance: np.ndarray) -> float:
    """N_min: the 20th percentile of the draws of one year's abundance."""
    return float(np.quantile(abundance, 0.2))


class RemovalLimit(Section):
    """The constants of PBR = N_min × max_growth / 2 × recovery_factor."""

    max_growth: float = Field(0.04, gt=0, le=1, description="R_max, the highest yearly rate of increase.")
    recovery_factor: float = Field(0.1, gt=0, le=1, description="F_r; 0.1 for an endangered stock.")

    def limits(self, abundance: np.ndarray) -> dict[str, float]:
        """N_min and PBR, from the draws of one year's abundance."""
        n_min = minimum_abundance(abundance)
        return {"N_min": n_min, "PBR": n_min * self.max_growth / 2 * self.recovery_factor}

    def headline(self, abundance: np.ndarray) -> Headline:
        text = "{PBR:.2f} animals a year, from an N_min of {N_min:,.0f}".format(**self.limits(abundance))
        return Headline("Potential biological removal (PBR)", "; ".join(filter(None, [text, self.defaults])))

    @property
    def defaults(self) -> str:
        """Words for the constants that have their default values, to stand beside every PBR. Empty if none has."""
        usual = RemovalLimit()
        named = []
        if self.max_growth == usual.max_growth:
            named.append(f"R_max of {self.max_growth:g} (for a cetacean)")
        if self.recovery_factor == usual.recovery_factor:
            named.append(f"recovery factor of {self.recovery_factor:g} (for an endangered stock)")
        return f"uses the default {' and '.join(named)}" if named else ""

    @property
    def method(self) -> str:
        return (
            "N_min is the 20th percentile of the last year's abundance, and PBR is "
            f"N_min × {self.max_growth:g} / 2 × {self.recovery_factor:g} (Wade 1998)."
        )


class Thresholds(Section):
    """Levels that abundance must keep to, as for a hunt to stay open."""

    N: float | None = Field(None, gt=0, description="The median of abundance must reach this.")
    N_min: float | None = Field(None, gt=0, description="N_min must reach this.")

    def comparisons(self, abundance: np.ndarray) -> dict[str, tuple[float, float]]:
        """Each estimate that has a threshold, beside it, from the draws of one year's abundance."""
        estimates = {"N": float(np.median(abundance)), "N_min": minimum_abundance(abundance)}
        return {name: (estimates[name], level) for name, level in self if level is not None}

    def reference_points(self, abundance: np.ndarray) -> dict[str, float]:
        reached = [estimate >= level for estimate, level in self.comparisons(abundance).values()]
        below = {} if self.N is None else {"p_below_threshold": float(np.mean(abundance < self.N))}
        return below | ({"thresholds_met": float(all(reached))} if reached else {})

    def headlines(self, abundance: np.ndarray) -> list[Headline]:
        points = self.reference_points(abundance)
        parts = [
            f"{name} is {estimate:,.0f} against {level:,.0f}"
            for name, (estimate, level) in self.comparisons(abundance).items()
        ]
        if self.N is not None:
            parts.append(f"the chance that N is below {self.N:,.0f} is {points['p_below_threshold']:.0%}")
        verdict = "met" if points.get("thresholds_met") else "NOT met"
        return [Headline("Thresholds", f"{verdict}: {'; '.join(parts)}")] if parts else []
