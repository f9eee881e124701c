"""The aggregate model, after Zerbini et al. (2019) and Mahoney et al.

    removals  C = Σ over series of loss × (low + u × (high − low))
    logistic  N' = (N + r_max N (1 − (N / K)^z) − C) exp(ε)
    ricker    N' = (N exp(r_max (1 − N / K)) − C) exp(ε)
    trend     N' = N exp(g) − C
    data      log estimate ~ Normal(log(q N) + b σ², σ²);  count ~ NegativeBinomial(q N)

A survey sees N before that year's removals. A path that falls to the floor has no density.
"""

from collections.abc import Collection

import jax
import jax.numpy as jnp
import numpyro
import numpyro.distributions as dist

from ipm.arrays import Array, Arrays, Numeric
from ipm.models.aggregate import process
from ipm.models.aggregate.data.records import AggregateForm, SeriesAndRemovals
from ipm.models.aggregate.likelihood import log_likelihood
from ipm.priors.sites import free_site, sample_prior


def model(form: AggregateForm, records: SeriesAndRemovals) -> None:
    p = parameters(form)
    p |= {name: jnp.exp(free_site(f"log_{name}")) for name in form.flat_in_logs}
    history = history_of(form, records, p, yearly_noise(form, records))
    if form.structure.anchored:
        # The prior is on N_anchor and that of K is implied, so there is no Jacobian.
        p["K"] = p["N_first"] = capacity(form, p, history, 1.0, records.anchor, p["N_anchor"])
    abundance = process.trajectory(form.structure.dynamics, p, history, jnp)
    numpyro.factor("floor", jnp.where(records.allows(form, p, abundance), 0.0, -jnp.inf))
    observe(form, records, p, abundance)


def parameters(form: AggregateForm, but: Collection[str] = ()) -> Arrays:
    p: Arrays = {}
    for name, prior in form.priors:
        if name not in but:
            p[name] = sample_prior(name, prior, known=p)
    if "MNPL_fraction" in p:
        p["z"] = numpyro.deterministic("z", process.shape_of(p["MNPL_fraction"], jnp))
    return p


def yearly_noise(form: AggregateForm, records: SeriesAndRemovals) -> Array:
    if not form.noisy:
        return jnp.zeros(records.length - 1)
    return numpyro.sample("noise", dist.Normal().expand([records.length - 1]))


def history_of(
    form: AggregateForm, records: SeriesAndRemovals, p: Arrays, noise: Array
) -> process.StepEvents:
    removed = process.removals(records.removals, p, records.length, jnp)
    return process.StepEvents(
        removed[:-1], process.shocks(form.structure, p, noise, jnp) if form.noisy else noise
    )


def capacity(
    form: AggregateForm, p: Arrays, history: process.StepEvents, start: Numeric, at: Array, target: Array
) -> Array:
    """The K that leads from `start` × K to `target`. The search has no gradient; one more Newton step gives it."""
    dynamics = form.structure.dynamics
    found, slope = process.solve_capacity(
        dynamics, *jax.lax.stop_gradient((p, history, start, at, target)), jnp
    )
    reached = process.trajectory(dynamics, p | {"K": found, "N_first": start * found}, history, jnp)[at]
    return found + (target - reached) / slope


def observe(form: AggregateForm, records: SeriesAndRemovals, p: Arrays, abundance: Array) -> None:
    for source, series in records.series.items():
        numpyro.factor(
            source.label, log_likelihood(source, series, form.structure.log_offset, p, abundance, jnp)
        )
