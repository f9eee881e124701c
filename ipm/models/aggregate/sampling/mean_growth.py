"""A coordinate for a trend's mean growth when its prior is bounded, as the default is.

How well the data fix the mean depends on `growth_sd`, which makes a funnel. With the default's heavy tail the mean's
place depends on it too, since a fall is either a steady one or a run of bad years. So the mean is sampled as a
standard score: on the logit scale of its range, it is centre(growth_sd) + width(growth_sd) × score. The centre and
the width are worked out beforehand for a ladder of values of `growth_sd`, from a normal approximation to the data.
Where that is rough the draws are still exact, and only come more slowly.
"""

from typing import NamedTuple, Self

import jax
import jax.numpy as jnp
import numpy as np
import numpyro
from scipy.special import expit, log_expit, softmax

from ipm.arrays import Array, Arrays
from ipm.config import Prior
from ipm.models.aggregate import process
from ipm.models.aggregate.data.records import AggregateForm, SeriesAndRemovals
from ipm.models.aggregate.sampling.guide import as_estimates
from ipm.priors.draws import log_prior
from ipm.priors.sites import PriorDensity, free_site

_RUNG = 0.5
_LOG_SDS = np.arange(-9, 1, _RUNG)
_LOGITS = np.linspace(-8, 8, 16_001)


class MeanGrowth(NamedTuple):
    """The centre and the log of the width of the mean's logit, at each rung of the ladder of `growth_sd`."""

    centre: Array
    log_width: Array

    @classmethod
    def about(
        cls, form: AggregateForm, records: SeriesAndRemovals, medians: Arrays, path: np.ndarray
    ) -> Self:
        """Work out the ladder. `medians` are those of the priors, and `path` is a rough guess at abundance."""
        prior = dict(form.priors)["growth_mean"]
        low, high = prior.limits
        means = low + (high - low) * expit(_LOGITS)
        before_data = log_prior(prior, means) + log_expit(_LOGITS) + log_expit(-_LOGITS)
        changes = _Changes.of(form, records, medians, path)
        centres = []
        widths = []
        for growth_sd in np.exp(_LOG_SDS):
            weights = softmax(before_data + changes.log_likelihood(means, growth_sd))
            centre = weights @ _LOGITS
            centres.append(centre)
            widths.append(np.sqrt(weights @ (_LOGITS - centre) ** 2))
        return cls(np.array(centres), np.log(np.maximum(widths, _LOGITS[1] - _LOGITS[0])))

    def sample(self, prior: Prior, growth_sd: Array) -> Array:
        """Sample the score, add the prior and the Jacobian to the density, and return the mean."""
        nearness = jax.nn.softmax(-(((jnp.log(growth_sd) - _LOG_SDS) / _RUNG) ** 2) / 2)
        log_width = nearness @ self.log_width
        logit = nearness @ self.centre + jnp.exp(log_width) * free_site("score of growth_mean")
        density = PriorDensity(prior, {})
        mean = density.low + (density.high - density.low) * jax.nn.sigmoid(logit)
        log_jacobian = log_width + jax.nn.log_sigmoid(logit) + jax.nn.log_sigmoid(-logit)
        numpyro.factor("prior of growth_mean", density.log_prob(mean) + log_jacobian)
        return numpyro.deterministic("growth_mean", mean)


class _Changes(NamedTuple):
    """The changes in logs between successive points of each series, in which its unknown level cancels.

    grown: (change,), with the removals added back.
    years: (change,), how long each took.
    process: (change, change), their covariance from yearly noise, for a `growth_sd` of 1.
    errors: (change, change), their covariance from the errors of the points.
    """

    grown: np.ndarray
    years: np.ndarray
    process: np.ndarray
    errors: np.ndarray

    @classmethod
    def of(cls, form: AggregateForm, records: SeriesAndRemovals, medians: Arrays, path: np.ndarray) -> Self:
        from scipy.linalg import block_diag

        steps = np.arange(records.length - 1)
        grown, spans, errors = [], [], []
        for source, series in records.series.items():
            used = np.asarray(series.used) > 0
            logs, squared_cv = (np.asarray(values)[used] for values in as_estimates(source, series))
            difference = np.diff(np.eye(used.sum()), axis=0)
            variance = np.log1p(squared_cv + medians[source.extra_cv] ** 2)
            grown.append(difference @ logs)
            spans.append(difference @ (steps < np.asarray(series.at)[used, None]))
            errors.append(difference @ np.diag(variance) @ difference.T)
        span = np.concatenate(spans)  # (change, step): 1 for the steps that a change covers
        removed = process.removals(records.removals, medians, records.length)[:-1]
        lasting = process.carried_over(process.persistence(form.structure, medians), np.eye(len(steps)))
        effect = span @ lasting.T
        natural = np.concatenate(grown) + span @ np.log1p(removed / path[1:])
        return cls(natural, span.sum(axis=1), effect @ effect.T, block_diag(*errors))

    def log_likelihood(self, means: np.ndarray, growth_sd: float) -> np.ndarray:
        """Return the log-likelihood of each value of the mean, up to a constant."""
        weights = np.linalg.solve(growth_sd**2 * self.process + self.errors, self.years)
        return means * (weights @ self.grown) - means**2 * (weights @ self.years) / 2
