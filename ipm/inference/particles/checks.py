"""The particle sampler's Monte Carlo errors and verdict, from the spread between independent filters."""

from collections.abc import Mapping

import numpy as np

from ipm.inference.diagnostics import MIN_ESS
from ipm.inference.mixing import ranks
from ipm.results import Check

MIN_DISTINCT = 400
MAX_EVIDENCE_SE = 0.1  # two such errors make an SE of 0.28 in 2 ln BF


def pooled_evidence(log_evidence: np.ndarray) -> tuple[float, float]:
    """The log of the mean of independent unbiased estimates, and its standard error."""
    top = log_evidence.max()
    relative = np.exp(log_evidence - top)
    mean = relative.mean()
    return float(top + np.log(mean)), float(relative.std(ddof=1) / mean / np.sqrt(len(relative)))


def effective_size(values: np.ndarray, filters: np.ndarray) -> np.ndarray:
    """How many independent draws would give the mean as precisely. Infinite for a constant.

    `values` is (draw, ...), and `filters` numbers the filter that each draw came from, in order. The error
    is the jackknife's, leaving out a filter at a time, so a filter that dominates makes it large.
    """
    _, starts, sizes = np.unique(filters, return_index=True, return_counts=True)
    values = values.reshape(len(values), -1)
    varies = (values != values[0]).any(axis=0)
    if len(starts) == 1:
        return np.ones(len(varies))
    shifts = np.add.reduceat(values - values.mean(axis=0), starts) / (len(values) - sizes[:, None])
    with np.errstate(all="ignore"):
        effective = np.minimum(values.var(axis=0) / (shifts**2).sum(axis=0), len(values))
    return np.where(varies, effective, np.inf)


def particle_checks(
    monitored: Mapping[str, np.ndarray],
    filters: np.ndarray,
    distinct: int,
    mc_se: float,
    particles: int,
    chains: int,
) -> tuple[tuple[Check, ...], float]:
    """Distinct survivors, and agreement of the replicates on the evidence and on mean ranks.

    With the checks comes how many times the `particles` they would need.
    """
    ranked = {name: ranks(values.T).T for name, values in monitored.items()}  # as tails may be heavy
    sizes = {name: min(effective_size(v, filters).min(), len(filters)) for name, v in ranked.items()}
    worst = min(sizes, key=lambda name: sizes[name])
    more = f"Try --set sampler.particles={4 * particles // chains}"
    if len(filters) < 4 * MIN_ESS:
        more += f" --set sampler.draws={-(-10 * MIN_ESS // chains)}"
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
    return checks, max(
        MIN_DISTINCT / distinct, (mc_se / MAX_EVIDENCE_SE) ** 2, MIN_ESS / max(sizes[worst], 1)
    )
