"""The posterior of every capture–recapture kind.

Each rate is the inverse logit (or multinomial logit) of its formula, and process/states.py makes a kind's Markov
chain from the rates. Abundance is not sampled: the likelihood is that of the animals seen, given that they were,
and results/abundance.py adds the unseen. Together these are the full likelihood under a prior of 1 / N.
"""

from typing import NamedTuple

import jax.numpy as jnp
import numpyro
from numpyro.distributions import Normal

from ipm.arrays import Arrays
from ipm.config import Priors
from ipm.models.capture_recapture.likelihood import Encounters, log_likelihood, parts_of
from ipm.models.capture_recapture.process.rates import RateForm
from ipm.priors.sites import sample_prior


class RecaptureSpec(NamedTuple):
    kind: str
    forms: tuple[RateForm, ...]
    priors: Priors


def model(spec: RecaptureSpec, data: Encounters) -> None:
    values: Arrays = {}

    def sample(name: str, shape: tuple[int, ...] = ()) -> None:
        values[name] = sample_prior(name, getattr(spec.priors, name), shape)

    for form in spec.forms:
        rate = form.name
        if form.source != rate:
            continue
        if 0 not in form.shape:
            sample(form.site, form.shape)
        if form.time_effects:
            sample(f"{rate}_time_sd")
            effect = Normal(0, values[f"{rate}_time_sd"], validate_args=False)
            name = f"{rate}_time_effects"
            values[name] = numpyro.sample(name, effect, sample_shape=(form.time_effects,))
        if form.id_effects:
            sample(f"{rate}_id_sd")

    one_draw = {name: value[None] for name, value in values.items()}
    parts = parts_of(jnp, spec.kind, spec.forms, data, one_draw)
    numpyro.factor("histories", log_likelihood(jnp, parts, data)[0])
