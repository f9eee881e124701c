"""When the entries of a fit can be taken for calves.

With free entry, an animal that is first seen early in the study may be a newcomer, or an adult that was there from
the start and was missed. The fit tells the two apart only once most of those adults have been found.
"""

import numpy as np

from ipm.models.jolly_seber.config import JollySeberConfig
from ipm.models.results import Fit

FEW_UNFOUND = 0.2  # of the animals that were alive in the first year


def share_unfound(fit: Fit) -> np.ndarray:
    """Give, by year, the chance that an animal alive since the first year was missed in every year before this one."""
    missed = 1 - fit.flat("detection").mean(axis=(0, 1))
    return np.append(1, missed.cumprod()[:-1])


def first_clear_year(config: JollySeberConfig, fit: Fit) -> int:
    """Give the place of the first year whose entries are not mixed up with adults that were found late.

    Free entries of the second year never are clear, since they trade off against the first year's detection. The
    later half of the years is always kept, so that there is something to project from.
    """
    if config.model.entry == "births":
        return 1
    unfound = share_unfound(fit)
    return min(max(int((unfound > FEW_UNFOUND).sum()), 2), len(unfound) // 2)
