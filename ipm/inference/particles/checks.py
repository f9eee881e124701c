"""The particle sampler's Monte Carlo errors and verdict, from the spread between independent filters.

The draws of one filter share ancestors, so they are not independent, and they form no chain that R-hat could judge. But
the filters are independent replicates, and how far they differ shows the error.
"""

import math
from collections.abc import Mapping

import numpy as np

from ipm.inference.diagnostics import MIN_ESS
from ipm.inference.mixing import ranks
from ipm.results import Check

MIN_DISTINCT = 400
MAX_EVIDENCE_SE = 0.1  # two such errors make an SE of 0.28 in 2 ln BF


def pooled_evidence(log_evidence: np.ndarray) -> tuple[float, float]:
    """Return the log of the filters' mean evidence, and the standard error of that log.

    The mean is taken before the log, since it is the evidence itself that each filter estimates without bias.
    """
    top = log_evidence.max()
    relative = np.exp(log_evidence - top)
    mean = relative.mean()
    se = relative.std(ddof=1) / mean / np.sqrt(len(relative))
    return float(top + np.log(mean)), float(se)


def effective_size(values: np.ndarray, filters: np.ndarray) -> np.ndarray:
    """Return how many independent draws would give each quantity's mean as precisely. It is infinite for a constant.

    `values` is (draw, ...), and `filters` numbers the filter that each draw came from, in order. The error
    is the jackknife's, leaving out a filter at a time, so a filter that dominates makes it large.
    """
    _, starts, sizes = np.unique(filters, return_index=True, return_counts=True)
    values = values.reshape(len(values), -1)
    varies = (values != values[0]).any(axis=0)
    if len(starts) == 1:
        return np.ones(len(varies))
    deviations_by_filter = np.add.reduceat(values - values.mean(axis=0), starts)
    shifts = deviations_by_filter / (
        len(values) - sizes[:, None]
    )  # how far the mean moves without each filter
    variance_of_mean = (shifts**2).sum(axis=0)
    with np.errstate(all="ignore"):
        effective = np.minimum(values.var(axis=0) / variance_of_mean, len(values))
    return np.where(varies, effective, np.inf)


def particle_checks(
    monitored: Mapping[str, np.ndarray],
    filters: np.ndarray,
    distinct: int,
    mc_se: float,
    particles: int,
    chains: int,
) -> tuple[tuple[Check, ...], float]:
    """Return the checks of a run, and the factor by which its particles must grow to pass them.

    The draws must have enough founders, and the filters must agree on the evidence and on the posterior. A draw's
    founder is the particle of the first year that it descends from.

    monitored: the (draw, ...) values of each quantity that is judged.
    filters: the number of the filter that each draw came from, in order.
    distinct: how many different founders the draws have.
    mc_se: the Monte Carlo standard error of the log evidence.
    particles, chains: the size of this run, from which a larger one is suggested.
    """
    sizes = {}
    for name, values in monitored.items():
        ranked = ranks(
            values.T
        ).T  # The mean of the values themselves would be unsteady if their tails are heavy.
        sizes[name] = min(effective_size(ranked, filters).min(), len(filters))
    worst = min(sizes, key=lambda name: sizes[name])
    more = f"Try --set sampler.particles={4 * particles // chains}"
    if len(filters) < 4 * MIN_ESS:
        more += f" --set sampler.draws={math.ceil(10 * MIN_ESS / chains)}"
    checks = (
        Check(
            "Distinct survivors",
            distinct >= MIN_DISTINCT,
            f"{distinct:,} of {len(filters):,} draws have a founder of their own "
            f"(at least {MIN_DISTINCT} wanted).",
            f"Few particles fit the data. {more}.",
            id="distinct_survivors",
        ),
        Check(
            "Replicates agree on the evidence",
            mc_se <= MAX_EVIDENCE_SE,
            f"The Monte Carlo SE of the log evidence is {mc_se:.3f} (at most {MAX_EVIDENCE_SE} wanted).",
            f"{more}.",
            id="evidence",
        ),
        Check(
            "Replicates agree on the posterior",
            bool(sizes[worst] >= MIN_ESS),
            f"The lowest effective sample size is {sizes[worst]:,.0f}, for {worst} "
            f"(at least {MIN_ESS} wanted).",
            f"{more}.",
            id="replicates",
        ),
    )
    times = max(MIN_DISTINCT / distinct, (mc_se / MAX_EVIDENCE_SE) ** 2, MIN_ESS / max(sizes[worst], 1))
    return checks, times
