"""The density that NUTS samples: that of `model.py` in other coordinates, and with soft bounds.

Where removals are heavy, the stock's size when it was observed is a steep function of how it started: a few animals
more or fewer at the start can decide between recovery and extinction. The posterior of the starting size is then a thin
sheet, which NUTS cannot follow. So it samples what the data fix, the abundance in a "reference year", and the starting
size is derived from that. The reference year is the anchor year if there is one, and otherwise the last year with an
observation.

`problem` takes the first of these rows that suits the fit:

    the stock                          NUTS samples                        and derives
    is a trend                         the path, whitened                  the noise and N_first
    has an anchor year                 N_anchor, as in `model.py`          K and N_first
    has noise that the data see        the path, whitened                  the noise
    has heavy removals                 reference abundance, N_first / K    K and N_first
    is any other with a K              the parameters of `model.py`

- A trend's `growth_mean` has the coordinate of `mean_growth` if its prior is bounded on both sides, as the default is.
  Under an unbounded normal prior it is derived with the path, and under any other it is sampled as it is.
- The data see the noise if there is a census, or if the noise is large and the data start early. A stock whose
  `process_variance` is fixed at 0 has no noise to see.
- A fixed parameter is never derived, so the row of heavy removals is passed over if K or N_first is fixed.

A derived parameter keeps its own prior. That is applied to the derived value, and multiplied by the Jacobian
|∂ parameters / ∂ coordinates|, so the posterior is unchanged. The tests hold this density against `model.py`.
"""

from typing import NamedTuple

import jax
import jax.numpy as jnp
import numpyro
import numpyro.distributions as dist

from ipm.arrays import Array, Arrays
from ipm.models.aggregate import model, process
from ipm.models.aggregate.data.records import AggregateForm, SeriesAndRemovals, meets
from ipm.models.aggregate.sampling import soft_bounds
from ipm.models.aggregate.sampling.mean_growth import MeanGrowth
from ipm.models.aggregate.sampling.whitening import (
    FIRST_Q,
    MEAN,
    SIZE,
    Whitening,
    noise_from_white,
    removal_gain,
    series_with_flat_q,
)
from ipm.priors.sites import free_site


class Reparameterisation(NamedTuple):
    """What is fixed when the density is compiled."""

    form: AggregateForm
    derived: tuple[str, ...]  # the parameters of `model.py` that follow here from other coordinates


class AggregateInputs(NamedTuple):
    """The data, and the numbers that shape the coordinates. They can change with no new compilation."""

    records: SeriesAndRemovals
    steps: Array  # the number of steps between the modelled years; any later step is padding
    reference: Array  # the index of the reference year
    later_removals: Array  # (year,): the sum of the removals since the last observation or the anchor
    floor_width: Array  # the width of the floor's soft bound, in logs
    softness: Array  # multiplies the width of every soft bound
    whitening: Whitening | None  # None if the yearly noise is sampled as it is
    mean_growth: MeanGrowth | None  # None unless a trend's mean growth has a bounded prior


def density(plan: Reparameterisation, inputs: AggregateInputs) -> Array:
    """Define the density as a NumPyro model, and return whether the point is one that `model.py` allows."""
    form = plan.form
    records = inputs.records
    floor = form.structure.lowest

    p = _own_parameters(plan, inputs)
    if inputs.whitening is not None:
        history = _whitened_history(plan, inputs, inputs.whitening, p)
        target = None
    else:
        history = model.history_of(form, records, p, model.yearly_noise(form, records))
        target = _derive_capacity(plan, inputs, p, history)
    # The stock stands still in the years of padding, where a long run of wild growth could otherwise overflow.
    is_modelled = jnp.arange(records.length - 1) < inputs.steps
    history = history._replace(shocks=jnp.where(is_modelled, history.shocks, 0))
    abundance = process.trajectory(form.structure.dynamics, p, history, jnp)

    height = soft_bounds.height_above_floor(abundance, floor, records.floor_applies, inputs.later_removals)
    floor_margin = height / inputs.floor_width
    prior_margins = _apply_derived_priors(plan, p)
    margins = jnp.stack([floor_margin, *prior_margins])
    numpyro.factor("soft bounds", soft_bounds.penalty(margins, inputs.softness))

    positive = soft_bounds.kept_positive(abundance, floor)
    _derive_q_of_counts(records, p, positive)
    model.observe(form, records, p, positive)

    recorded = ("K",) if form.structure.anchored else plan.derived
    for name in recorded:
        numpyro.deterministic(name, p[name])
    numpyro.deterministic("N", abundance)
    if not form.structure.has_capacity:
        # A stock of one year has taken no step, so its next growth departs from the mean and nothing else.
        numpyro.deterministic("last_shock", jnp.append(p["growth_mean"], history.shocks)[inputs.steps])

    inside = (margins > 0).all()
    if target is not None:  # the search for K can fail
        inside &= meets(abundance[inputs.reference], target)
    return numpyro.deterministic("inside", inside)


def _own_parameters(plan: Reparameterisation, inputs: AggregateInputs) -> Arrays:
    """Sample the parameters that are not derived from the path."""
    if inputs.mean_growth is None:
        return model.parameters(plan.form, but=plan.derived)
    p = model.parameters(plan.form, but=(*plan.derived, "growth_mean"))
    prior = dict(plan.form.priors)["growth_mean"]
    p["growth_mean"] = inputs.mean_growth.sample(prior, p["growth_sd"])
    return p


def _apply_derived_priors(plan: Reparameterisation, p: Arrays) -> list[Array]:
    """Add the priors of the derived parameters to the density, and return the margin of each within its range.

    A derived `growth_mean` is left out, since the noise of its initial step already carries its normal prior.
    """
    margins = []
    for name, prior in plan.form.priors:
        if name in plan.derived and name != "growth_mean":
            log_prior, margin = soft_bounds.log_prior_and_margin(prior, p[name], p)
            numpyro.factor(f"prior of {name}", log_prior)
            margins.append(margin)
    return margins


def _derive_capacity(
    plan: Reparameterisation, inputs: AggregateInputs, p: Arrays, history: process.StepEvents
) -> Array | None:
    """Add K and N_first to `p` if they are solved for, and return the reference abundance that they must lead to.

    With an anchor the prior is on that abundance itself, so there is no Jacobian. Without one the priors are on K and
    N_first, and the coordinates are the logs of the reference abundance N and of the first depletion, d = N_first / K.
    Change first from log N to K, with d held, and then from log d to N_first, with K held. The Jacobian is

        |∂K / ∂ log N| × ∂N_first / ∂ log d  =  N / |∂N / ∂K| × N_first

    If the prior keeps N_first below K, the logit of d takes the place of its log, which adds the factor 1 − d.
    """
    form = plan.form
    if form.structure.anchored:
        p["K"] = model.capacity(form, p, history, 1.0, inputs.reference, p["N_anchor"])
        p["N_first"] = p["K"]
        return p["N_anchor"]
    if not plan.derived:
        return None

    target = jnp.exp(free_site("log_reference_abundance"))
    unconstrained = free_site("starting_depletion_unconstrained")  # the log or logit of d
    below_capacity = dict(form.priors)["N_first"].upper == "K"
    depletion = jax.nn.sigmoid(unconstrained) if below_capacity else jnp.exp(unconstrained)
    p["K"] = model.capacity(form, p, history, depletion, inputs.reference, target)
    p["N_first"] = depletion * p["K"]

    dynamics = form.structure.dynamics
    _, slope = process.response_to_capacity(dynamics, p, history, depletion, inputs.reference, jnp)
    from_logit = jax.nn.log_sigmoid(-unconstrained) if below_capacity else 0.0
    numpyro.factor("jacobian", jnp.log(p["N_first"] * target / jnp.abs(slope)) + from_logit)
    return target


def _whitened_history(
    plan: Reparameterisation, inputs: AggregateInputs, whitening: Whitening, p: Arrays
) -> process.StepEvents:
    """Sample the whitened path, and return its removals and shocks. Add each derived parameter and flat q to `p`."""
    form = plan.form
    records = inputs.records
    with_flat_q = series_with_flat_q(form, records)
    initial = len(whitening.initial_steps)
    white = free_site("white", (initial + records.length - 1,))
    noise, states, log_jacobian = noise_from_white(form, records, whitening, p, white)

    # The noise of every year has a standard normal prior. That of an initial step has one only where it is the true
    # prior (growth_mean), or where nothing else would bound it: the step sets no parameter, or sets the q of a series
    # that a retrospective hides. Otherwise the filter's normal was only a stand-in for the true prior.
    size_is_unused = "N_first" not in plan.derived
    q_is_unused = [records.series[source].used.sum() == 0 for source in with_flat_q]
    initial_is_normal = jnp.array([size_is_unused, True, *q_is_unused])  # in the order SIZE, MEAN, each q
    is_normal = jnp.ones(len(noise)).at[:initial].set(initial_is_normal)
    log_prior = (is_normal * dist.Normal().log_prob(noise)).sum()
    numpyro.factor("noise", log_prior + log_jacobian)

    if "growth_mean" in plan.derived:
        p["growth_mean"] = states[0, MEAN]
    for element, source in enumerate(with_flat_q, FIRST_Q):
        p[source.q] = numpyro.deterministic(source.q, jnp.exp(states[0, element]))
    history = model.history_of(form, records, p, noise[initial:])
    if "N_first" in plan.derived:
        log_reference = whitening.rough_path[inputs.reference] + states[inputs.reference, SIZE]
        p["N_first"] = _first_abundance(form, inputs.reference, whitening, history, log_reference)
    return history


def _first_abundance(
    form: AggregateForm,
    reference: Array,
    whitening: Whitening,
    history: process.StepEvents,
    log_reference: Array,
) -> Array:
    """Return the N_first from which a trend reaches the reference abundance, and add the Jacobian to the density.

    The filter's own first abundance will not do, because with removals its dynamics are not exact, and the true path
    from there could miss the data. With G[t] the sum of the growth rates up to step t, and G their sum up to the
    reference year, N' = N exp(g) − C unrolls to

        N_first = N_reference × exp(−G) + Σ C[t] × exp(−G[t])

    N_first takes the place of the filter's first SIZE as a parameter. No growth rate depends on that SIZE, so the
    Jacobian is a single derivative, at fixed growth rates:

        ∂N_first / ∂ first SIZE  =  ∂N_first / ∂ log N_reference  ×  ∂ log N_reference / ∂ first SIZE
                                 =  N_reference × exp(−G)         ×  Π removal_gain[t]

    The first factor comes from the equation above. The second comes from the filter, which multiplies SIZE by its
    `removal_gain` at each step. If the prior is flat in logs, the parameter is log N_first, and so the Jacobian is
    divided by N_first.
    """
    before = jnp.arange(len(history.shocks)) < reference
    growth = history.shocks * before
    for_survivors = jnp.exp(log_reference - growth.sum())
    for_removals = (before * history.removed * jnp.exp(-jnp.cumsum(growth))).sum()
    first = for_survivors + for_removals

    log_gain = (before * jnp.log(removal_gain(whitening, history.removed))).sum()
    scale = first if "N_first" in form.flat_in_logs else 1
    numpyro.factor("jacobian", log_gain + jnp.log(for_survivors / scale))
    return first


def _derive_q_of_counts(records: SeriesAndRemovals, p: Arrays, abundance: Array) -> None:
    """Add to `p` the q of each series of counts that does not yet have one. Its prior is flat in logs.

    Counts fix q × N closely, so q and N are tightly correlated. The coordinate is therefore log q less the mean of
    log(count / N), which is near zero whatever N is. It is a shift, so its Jacobian is 1. If a retrospective hides the
    whole series, a standard normal keeps the coordinate from wandering.
    """
    for source, series in records.series.items():
        if source.kind == "counts" and source.q not in p:
            level = free_site(f"level of {source.name}")
            points = series.used.sum()
            log_ratios = jnp.log((series.value + 0.5) / abundance[series.at])
            log_q = level + (log_ratios * series.used).sum() / jnp.maximum(points, 1)
            p[source.q] = numpyro.deterministic(source.q, jnp.exp(log_q))
            numpyro.factor(f"hidden {source.name}", (points == 0) * dist.Normal().log_prob(level))
