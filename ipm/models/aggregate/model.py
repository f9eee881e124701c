"""The aggregate model, after Zerbini et al. (2019) and Mahoney et al. A stock is one number of animals, N, each year.

    removals  C = Σ over series of loss × (low + u × (high − low))
    logistic  N' = (N + r_max N (1 − (N / K)^z) − C) exp(ε)
    ricker    N' = (N exp(r_max (1 − N / K)) − C) exp(ε)
    trend     N' = N exp(g) − C
    data      log estimate ~ Normal(log(q N) + b σ², σ²);  count ~ NegativeBinomial(q N)

N' is next year's abundance, K the carrying capacity, and ε and g are random from year to year. A survey sees N before
that year's removals. A path that falls to the floor, `model.floor`, is ruled out.

`model` states all this plainly, but no fit calls it. The sampler is given the same density in other coordinates, which
`sampling.density` builds from the other functions here. `model` is the reference that the tests hold that density
against. Throughout, `p` holds the parameters by name.

Every model has the same "rooms", which are the modules or folders beside this file, one for each job: `config`, `data`,
`sampling`, `results`, `report`, `project` and `simulate`.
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
    """State the priors, the population and the likelihood, in that order, as a NumPyro model."""
    p = parameters(form)
    for name in form.flat_in_logs:
        p[name] = jnp.exp(free_site(f"log_{name}"))

    history = history_of(form, records, p, yearly_noise(form, records))
    if form.structure.anchored:
        # The stock starts at K, and the prior is on its abundance in the anchor year. K follows from that, and has
        # no prior of its own, so there is no Jacobian.
        p["K"] = capacity(form, p, history, 1.0, records.anchor, p["N_anchor"])
        p["N_first"] = p["K"]
    abundance = process.trajectory(form.structure.dynamics, p, history, jnp)
    is_allowed = records.allows(form, p, abundance)
    numpyro.factor("floor", jnp.where(is_allowed, 0.0, -jnp.inf))

    observe(form, records, p, abundance)


def parameters(form: AggregateForm, but: Collection[str] = ()) -> Arrays:
    """Sample each parameter that has a prior, except those named in `but`, and add the logistic's shape z."""
    p: Arrays = {}
    for name, prior in form.priors:
        if name not in but:
            p[name] = sample_prior(name, prior, known=p)
    if "MNPL_fraction" in p:
        p["z"] = numpyro.deterministic("z", process.shape_of(p["MNPL_fraction"], jnp))
    return p


def yearly_noise(form: AggregateForm, records: SeriesAndRemovals) -> Array:
    """Sample a standard normal for each step between years. If growth does not vary at random, return zeros."""
    steps = records.length - 1
    if not form.noisy:
        return jnp.zeros(steps)
    return numpyro.sample("noise", dist.Normal().expand([steps]))


def history_of(
    form: AggregateForm, records: SeriesAndRemovals, p: Arrays, noise: Array
) -> process.StepEvents:
    """Return the removals C of each step between years, and its ε or g, which is made from standard normal noise.

    If growth does not vary at random, every ε is 0 whatever the noise.
    """
    removed = process.removals(records.removals, p, records.length, jnp)
    shocks = process.shocks(form.structure, p, noise, jnp) if form.noisy else jnp.zeros_like(noise)
    return process.StepEvents(removed[:-1], shocks)


def capacity(
    form: AggregateForm, p: Arrays, history: process.StepEvents, start: Numeric, at: Array, target: Array
) -> Array:
    """Return the K at which a stock that begins at `start` × K has `target` animals in the year of index `at`.

    K is found by a search, which is not differentiated. One more step of Newton's method from there hardly moves K,
    but gives it the right gradient in the other parameters.
    """
    dynamics = form.structure.dynamics
    without_gradients = jax.lax.stop_gradient((p, history, start, at, target))
    found, slope = process.solve_capacity(dynamics, *without_gradients, jnp)

    at_solution = p | {"K": found, "N_first": start * found}
    reached = process.trajectory(dynamics, at_solution, history, jnp)[at]
    return found + (target - reached) / slope


def observe(form: AggregateForm, records: SeriesAndRemovals, p: Arrays, abundance: Array) -> None:
    """Add the log-likelihood of every series to the model, given abundance by year."""
    for source, series in records.series.items():
        term = log_likelihood(source, series, form.structure.log_offset, p, abundance)
        numpyro.factor(source.label, term)
