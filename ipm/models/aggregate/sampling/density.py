"""The density of `model.py`, in other coordinates and with soft walls.

Where removals are heavy, the stock's size when it was observed is a steep function of how it started. So a trend,
and a free start under heavy removals, are sampled by abundance in a pivot year, the last with an observation.
"""

from typing import NamedTuple

import jax
import jax.numpy as jnp
import numpyro
import numpyro.distributions as dist

from ipm.arrays import Array, Arrays
from ipm.models.aggregate import model, process
from ipm.models.aggregate.data.records import AggregateForm, SeriesAndRemovals, meets
from ipm.models.aggregate.sampling import walls
from ipm.models.aggregate.sampling.guide import FIRST_Q, MEAN, SIZE, Guide, flat_sources, guided, removal_gain
from ipm.models.aggregate.sampling.mean_growth import MeanGrowth
from ipm.priors.sites import free_site


class Reparameterisation(NamedTuple):
    """`moved` names the parameters that follow from other coordinates."""

    form: AggregateForm
    moved: tuple[str, ...]


class AggregateInputs(NamedTuple):
    """pivot: the index of the pivot year.
    overdraft: by year, the removals since the last observation or the anchor.
    floor_width: how far below the floor, in logs, a trajectory turns.
    softness: multiplies the width of every wall.
    """

    records: SeriesAndRemovals
    pivot: Array
    overdraft: Array
    floor_width: Array
    softness: Array
    guide: Guide | None
    mean_growth: MeanGrowth | None


def sampled(plan: Reparameterisation, inputs: AggregateInputs) -> Array:
    """Returns whether the point is within every wall."""
    form, records, floor = plan.form, inputs.records, plan.form.structure.lowest
    if inputs.mean_growth is None:
        p = model.parameters(form, but=plan.moved)
    else:
        p = model.parameters(form, but=(*plan.moved, "growth_mean"))
        p["growth_mean"] = inputs.mean_growth.sample(dict(form.priors)["growth_mean"], p["growth_sd"])
    if inputs.guide is not None:
        history, aim = _guided(plan, inputs, inputs.guide, p), None
    else:
        history = model.history_of(form, records, p, model.yearly_noise(form, records))
        aim = _capacity(plan, inputs, p, history)
    abundance = process.trajectory(form.structure.dynamics, p, history, jnp)

    gaps = [walls.floor_gap(abundance, floor, records.followed, inputs.overdraft) / inputs.floor_width]
    for name, prior in form.priors:
        if name in plan.moved and name != "growth_mean":
            log_prior, gap = walls.prior_within(prior, p[name], p)
            numpyro.factor(f"prior of {name}", log_prior)
            gaps.append(gap)
    numpyro.factor("beyond the walls", walls.fall_beyond(jnp.stack(gaps), inputs.softness))

    positive = walls.kept_positive(abundance, floor)
    _count_levels(form, records, p, positive)
    model.observe(form, records, p, positive)
    for name in ("K",) if form.structure.anchored else plan.moved:
        numpyro.deterministic(name, p[name])
    numpyro.deterministic("N", abundance)
    # A stock of one year has taken no step, so its next growth departs from the mean and nothing else.
    numpyro.deterministic("last_shock", history.shocks[-1] if records.length > 1 else p["growth_mean"])
    inside = (jnp.stack(gaps) > 0).all()
    inside &= True if aim is None else meets(abundance[inputs.pivot], aim)
    return numpyro.deterministic("inside", inside)


def _capacity(
    plan: Reparameterisation, inputs: AggregateInputs, p: Arrays, history: process.StepEvents
) -> Array | None:
    """Add K and N_first to `p` if they are solved for, and return the abundance that they must lead to."""
    form = plan.form
    if form.structure.anchored:
        p["K"] = p["N_first"] = model.capacity(form, p, history, 1.0, inputs.pivot, p["N_anchor"])
        return p["N_anchor"]
    if not plan.moved:
        return None
    aim, start = jnp.exp(free_site("log_pivot")), free_site("start")
    below_capacity = dict(form.priors)["N_first"].upper == "K"
    depletion = jax.nn.sigmoid(start) if below_capacity else jnp.exp(start)
    p["K"] = model.capacity(form, p, history, depletion, inputs.pivot, aim)
    p["N_first"] = depletion * p["K"]
    _, slope = process.response_to_capacity(form.structure.dynamics, p, history, depletion, inputs.pivot, jnp)
    stretch = jax.nn.log_sigmoid(-start) if below_capacity else 0.0
    numpyro.factor("jacobian", jnp.log(p["N_first"] * aim / jnp.abs(slope)) + stretch)
    return aim


def _guided(plan: Reparameterisation, inputs: AggregateInputs, guide: Guide, p: Arrays) -> process.StepEvents:
    """Add each moved parameter and flat q to `p`. Noise that moves no parameter is a standard normal apart."""
    form, records = plan.form, inputs.records
    white = free_site("white", (len(guide.openings) + records.length - 1,))
    noise, states, log_jacobian = guided(form, records, guide, p, white)
    flat = flat_sources(form, records)
    # The guide's normal is the prior itself, but for N_first and for the q of a series that is not hidden.
    is_prior = [
        "N_first" not in plan.moved,
        True,
        *(records.series[source].used.sum() == 0 for source in flat),
    ]
    counted = jnp.ones(len(noise)).at[: len(is_prior)].set(jnp.array(is_prior))
    numpyro.factor("noise", (counted * dist.Normal().log_prob(noise)).sum() + log_jacobian)
    if "growth_mean" in plan.moved:
        p["growth_mean"] = states[0, MEAN]
    for slot, source in enumerate(flat, FIRST_Q):
        p[source.q] = numpyro.deterministic(source.q, jnp.exp(states[0, slot]))
    history = model.history_of(form, records, p, noise[len(is_prior) :])
    if "N_first" in plan.moved:
        before = jnp.arange(records.length - 1) < inputs.pivot
        grown = jnp.cumsum(history.shocks * before)
        grown_by_pivot = (history.shocks * before).sum()
        survivors = jnp.exp(guide.rough[inputs.pivot] + states[inputs.pivot, SIZE] - grown_by_pivot)
        p["N_first"] = survivors + (before * history.removed * jnp.exp(-grown)).sum()
        stretch = (before * jnp.log(removal_gain(guide, history.removed))).sum()
        scale = p["N_first"] if "N_first" in form.flat_in_logs else 1
        numpyro.factor("jacobian", stretch + jnp.log(survivors / scale))
    return history


def _count_levels(form: AggregateForm, records: SeriesAndRemovals, p: Arrays, abundance: Array) -> None:
    """Add each flat q of counts to `p`, by way of the level of the counts, which the data fix whatever N is."""
    for source, series in records.series.items():
        if source.kind == "counts" and source.q not in p:
            level, count = free_site(f"level of {source.name}"), series.used.sum()
            ratios = jnp.log((series.value + 0.5) / abundance[series.at])
            log_q = level + (ratios * series.used).sum() / jnp.maximum(count, 1)
            p[source.q] = numpyro.deterministic(source.q, jnp.exp(log_q))
            numpyro.factor(f"hidden {source.name}", (count == 0) * dist.Normal().log_prob(level))
