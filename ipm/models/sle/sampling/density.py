"""The posterior of `model.py`, reparameterised so that NUTS can cross it in long steps.

NUTS does best where the posterior is a round cloud. In the paper's parameters it is a set of thin, curved ridges,
because the data and the constraints fix combinations of parameters far more closely than any one of them. So NUTS
samples those combinations, and the paper's parameters are computed from them:

    What is known closely                           What NUTS samples                             Where
    λ = 1 at N_0 (equation 22)                      N_0 alone; φ is solved for                    history
    the abundance when the recorded catches begin   that abundance, in place of N_0               history
    each recorded catch                             the number killed, in place of ε_H            history
    λ at low density (equation 23)                  a mean hazard over the ages, in place of γ0   parameters
    young and old hazards, as ratios to mid-life's  those two ratios, in place of γ1 and γ2       parameters
    α relative to e^θ − 1 (equation 24)             that ratio, in place of α                     parameters
    the total hazard over a run of years            that total, and a pattern around it           year_effects

Each change adds the log of its Jacobian to the density, so the posterior is unchanged. Each parameter, or run of year
effects, depends only on its own coordinate and on what was computed before it, so the Jacobian of the whole is the
product of those of the parts. A test compares this density with that of `model.py` times a numerical Jacobian.
"""

import jax
import jax.numpy as jnp
import numpyro

from ipm.arrays import Array
from ipm.models.sle import model
from ipm.models.sle.process.equilibrium import growth_rate
from ipm.models.sle.process.year import biology
from ipm.models.sle.sampling.history import sample_history
from ipm.models.sle.sampling.inputs import SleInputs, SleSpec
from ipm.models.sle.sampling.parameters import sample_parameters

# JAX reads through the density several times while it sets up a fit. Under `jit`, it reads each of these only once.
_pointwise = jax.jit(model.pointwise, static_argnums=0)
_growth_rate = jax.jit(growth_rate, static_argnums=2)


def posterior(spec: SleSpec, inputs: SleInputs) -> None:
    """State the reparameterised model to NumPyro. The data and equations 23 and 24 enter just as in `model.model`."""
    settings = spec.model
    p = sample_parameters(spec, inputs)
    life = biology(settings.ages, p)
    history, phi_and_size = sample_history(spec, inputs, p, life)
    p |= phi_and_size

    # The history is recorded so that the results of each draw need not run it again.
    numpyro.deterministic("herds", jnp.stack(history.herds))
    numpyro.deterministic("conditions", jnp.stack(history.conditions))

    _, log_likelihoods = _pointwise(settings, life, p, history, inputs.sources)
    model.observe_data(log_likelihoods, inputs.sources)
    belief = settings.max_growth
    model.observe_max_growth(belief, _growth_rate(life, p["phi"] * belief.abundance / 1000, belief.rate))
    if spec.has_mortality_ratio:
        model.observe_mortality_ratio(settings, p, history)


def admits(spec: SleSpec, inputs: SleInputs) -> Array:
    """Say whether a draw may be kept. `posterior` lets γ0 stray below 0, where its prior does not allow it."""
    return sample_parameters(spec, inputs)["gamma_0"] >= 0
