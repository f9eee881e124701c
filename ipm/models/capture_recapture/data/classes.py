"""From the designs of the rates to the rule that orders the two classes of a mixture (see process/mixture.py)."""

import numpy as np

from ipm.arrays import Arrays
from ipm.config import Prior
from ipm.errors import InputError
from ipm.models.capture_recapture.data.columns import Column
from ipm.models.capture_recapture.data.design import RateDesign
from ipm.models.capture_recapture.process.mixture import MIXTURE, ClassOrder
from ipm.priors.draws import quantile

_NO_CONTRAST = 1e-9


def with_mixture(designs: dict[str, RateDesign]) -> list[RateDesign]:
    """Return the designs whose own coefficients differ between the classes, with the one that orders them first."""
    own = [design for name, design in designs.items() if design.form.source == name and design.uses(MIXTURE)]
    return sorted(own, key=lambda design: design.form.name != "detection")


def class_contrast(design: RateDesign) -> np.ndarray:
    """Return the weights that turn the sampled coefficients into the mean logit of class 2 less that of class 1."""
    return design.given(MIXTURE, 1).mean_row() - design.given(MIXTURE, 0).mean_row()


def class_order(designs: dict[str, RateDesign]) -> ClassOrder | None:
    """Return the rule that orders the classes, or None if there is no mixture."""
    mixed = with_mixture(designs)
    if not mixed:
        return None
    deciding = mixed[0].form
    contrast = class_contrast(mixed[0])
    if np.abs(contrast).max() < _NO_CONTRAST:
        problem = f"gives both classes of mixture the same mean {deciding.name}, so neither is the lower"
        raise InputError(problem, f"model.{deciding.name}", "Add mixture as a term of its own.")
    swapped: Arrays = {}
    for design in mixed:
        places = [design.sampled.index(_in_other_class(column)) for column in design.sampled]
        swapped[design.form.site] = np.array(places)
    return ClassOrder({deciding.site: contrast}, swapped)


def _in_other_class(column: Column) -> Column:
    """Return the same column for the other class. One that does not concern the classes stays as it is."""
    other = {(MIXTURE, 0): (MIXTURE, 1), (MIXTURE, 1): (MIXTURE, 0)}
    return tuple(other.get(atom, atom) for atom in column)  # type: ignore[arg-type]


def is_symmetric(prior: Prior) -> bool:
    """Say whether the prior of a share is also that of 1 − the share, as the uniform is."""
    quantiles = quantile(prior, np.linspace(0.01, 0.99, 21))
    return bool(np.allclose(quantiles, 1 - quantiles[::-1], rtol=0, atol=1e-9))
