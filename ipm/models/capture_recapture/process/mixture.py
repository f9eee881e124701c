"""Two hidden classes of animal (Pledger 2000), and the rule that says which of them is the first.

An animal is in one class for life, and `mixture` in a formula is that class as a factor. The likelihood sums over it:

    chance of a history = share × its chance in the first class + (1 − share) × its chance in the second.

That sum stays the same if the classes swap their names, so the data cannot say which is which. The first class is
therefore defined as the one with the lower rate, on average over occasions and animals on the logit scale. If several
rates have `mixture`, detection decides, or else the first of them.
"""

from types import ModuleType
from typing import NamedTuple

from ipm.arrays import Array, Arrays

MIXTURE = "mixture"
"""This is the name of the factor in a formula."""

SHARE = "mixture_share"
"""This is the name of the share of animals that are in the first class."""


class ClassOrder(NamedTuple):
    """This says how to tell the classes apart, and how to swap them. Both fields are keyed by sampled coefficients.

    contrast: for the rate that decides, the weights that turn its coefficients into the mean logit of the second class
        less that of the first.
    swapped: for each rate with `mixture`, the order of its coefficients in which the classes have changed places.
    """

    contrast: Arrays
    swapped: Arrays


def is_reversed(values: Arrays, order: ClassOrder) -> Array:
    """Say by draw whether these coefficients give the first class the higher rate."""
    ((site, contrast),) = order.contrast.items()
    return values[site] @ contrast < 0


def in_order(xp: ModuleType, values: Arrays, order: ClassOrder | None) -> Arrays:
    """Swap the coefficients of the classes in the draws in which the first has the higher rate.

    The priors treat the levels of a factor alike, so a swap leaves the prior density as it was.
    """
    if order is None:
        return values
    swaps = is_reversed(values, order)[:, None]
    ordered = dict(values)
    for site, swapped in order.swapped.items():
        ordered[site] = xp.where(swaps, values[site][:, swapped], values[site])
    return ordered
