"""When the entries of a fit can be taken for calves.

With free entry, an animal that is first seen early in the study may be a newcomer, or an adult that was there from
the start and was missed. The fit tells the two apart only once most of those adults have been found.
"""

import numpy as np
from scipy.special import expit

from ipm.models.jolly_seber.config import JollySeberConfig
from ipm.models.jolly_seber.likelihood.rates import grid
from ipm.results import Fit

FEW_UNFOUND = 0.2  # of the animals that were alive in the first year

_NODES = 65
_LOGITS = np.linspace(-40, 40, 1601)


def share_unfound(fit: Fit) -> np.ndarray:
    """Give, by year, the chance that an animal alive since the first year was missed in every year before this one.

    A shy animal is missed year after year, so the chance is worked out for each sex and individual effect, and then
    averaged. A fit stores detection as a mean over those effects, from which its logit is read back.
    """
    spread = fit.flat("detection_individual_sd").mean() if "detection_individual_sd" in fit.posterior else 0.0
    nodes, log_weights = grid(_NODES)
    effects = spread * nodes
    weights = np.exp(log_weights)
    mean_detection = expit(_LOGITS[:, None] + effects) @ weights
    logits = np.interp(fit.flat("detection").mean(axis=0), mean_detection, _LOGITS)
    missed = expit(-logits[..., None] - effects)  # (sex, year, node)
    always_missed = (missed.cumprod(axis=1) @ weights).mean(axis=0)
    return np.append(1, always_missed[:-1])


def first_clear_year(config: JollySeberConfig, fit: Fit) -> int:
    """Give the index of the first year whose entries are not mixed up with adults that were found late.

    Free entries of the second year never are clear, since they trade off against the first year's detection. The
    later half of the years is always kept, so that there is something to project from.
    """
    if config.model.entry == "births":
        return 1
    unfound = share_unfound(fit)
    mixed_years = int((unfound > FEW_UNFOUND).sum())
    return min(max(mixed_years, 2), len(unfound) // 2)
