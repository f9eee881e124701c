"""A coordinate for a trend's mean growth when its prior is bounded, as the default is.

How well the data fix the mean depends on `growth_sd`, which makes a funnel. With the default's heavy tail the mean's
place depends on it too, since a fall is either a steady one or a run of bad years. So the mean is sampled as a
standard score. On the logit scale of the prior's range,

    logit of the mean = centre(growth_sd) + width(growth_sd) × score

The centre and the width are the posterior mean and SD of that logit, in a normal approximation to the data. They are
worked out beforehand on a grid of values of `growth_sd`, and smoothed between them. Where the approximation is rough
the draws are still exact, and only come more slowly.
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
from ipm.models.aggregate.sampling.whitening import as_estimates
from ipm.priors.draws import log_prior
from ipm.priors.sites import PriorDensity, free_site

_SPACING = 0.5
_LOG_SDS = np.arange(-9, 1, _SPACING)  # the grid of log growth_sd
_LOGITS = np.linspace(-8, 8, 16_001)  # the points over which the mean's posterior is summed


class MeanGrowth(NamedTuple):
    """The centre and the log of the width of the mean's logit, at each point of the grid of `growth_sd`."""

    centre: Array
    log_width: Array

    @classmethod
    def about(
        cls, form: AggregateForm, records: SeriesAndRemovals, medians: Arrays, path: np.ndarray
    ) -> Self:
        """Work out the grid. `medians` are those of the priors, and `path` is a rough guess at abundance by year."""
        prior = dict(form.priors)["growth_mean"]
        low, high = prior.limits
        means = low + (high - low) * expit(_LOGITS)
        log_prior_of_logit = log_prior(prior, means) + log_expit(_LOGITS) + log_expit(-_LOGITS)
        changes = _Changes.of(form, records, medians, path)
        centres = []
        widths = []
        for growth_sd in np.exp(_LOG_SDS):
            posterior = softmax(log_prior_of_logit + changes.log_likelihood(means, growth_sd))
            centre = posterior @ _LOGITS
            centres.append(centre)
            widths.append(np.sqrt(posterior @ (_LOGITS - centre) ** 2))
        narrowest = _LOGITS[1] - _LOGITS[0]
        return cls(np.array(centres), np.log(np.maximum(widths, narrowest)))

    def sample(self, prior: Prior, growth_sd: Array) -> Array:
        """Sample the score, add the prior and the Jacobian to the density, and return the mean."""
        # The points of the grid are averaged with normal weights, so that the result is smooth in growth_sd.
        distance = (jnp.log(growth_sd) - _LOG_SDS) / _SPACING
        weights = jax.nn.softmax(-(distance**2) / 2)
        log_width = weights @ self.log_width
        logit = weights @ self.centre + jnp.exp(log_width) * free_site("score of growth_mean")
        density = PriorDensity(prior, {})
        mean = density.low + (density.high - density.low) * jax.nn.sigmoid(logit)
        log_jacobian = log_width + jax.nn.log_sigmoid(logit) + jax.nn.log_sigmoid(-logit)
        numpyro.factor("prior of growth_mean", density.log_prob(mean) + log_jacobian)
        return numpyro.deterministic("growth_mean", mean)


class _Changes(NamedTuple):
    """The changes in logs between successive points of each series, in which its unknown level cancels.

    They are taken to be growth ~ Normal(mean × years, growth_sd² × from_noise + from_errors).
    """

    growth: np.ndarray  # (change,): with the removals added back
    years: np.ndarray  # (change,): how long each took
    from_noise: np.ndarray  # (change, change): their covariance from yearly noise, for a growth_sd of 1
    from_errors: np.ndarray  # (change, change): their covariance from the errors of the points

    @classmethod
    def of(cls, form: AggregateForm, records: SeriesAndRemovals, medians: Arrays, path: np.ndarray) -> Self:
        """Gather the changes of all series, with the other parameters at the `medians` of their priors."""
        from scipy.linalg import block_diag

        steps = np.arange(records.length - 1)
        changes = []
        spans = []
        error_covariances = []
        for source, series in records.series.items():
            used = np.asarray(series.used) > 0
            logs, squared_cv = as_estimates(source, series)
            variance = np.log1p(np.asarray(squared_cv)[used] + medians[source.extra_cv] ** 2)
            # This (change, point) matrix takes each point less the one before.
            difference = np.diff(np.eye(used.sum()), axis=0)
            steps_before = steps < np.asarray(series.at)[used, None]
            changes.append(difference @ np.asarray(logs)[used])
            spans.append(difference @ steps_before)
            error_covariances.append(difference @ np.diag(variance) @ difference.T)
        span = np.concatenate(spans)  # (change, step): 1 for the steps that a change covers

        removed = process.removals(records.removals, medians, records.length)[:-1]
        growth = np.concatenate(changes) + span @ np.log1p(removed / path[1:])
        persistence = process.persistence(form.structure, medians)
        later_departures = process.carried_over(persistence, np.eye(len(steps)))  # (step of noise, step)
        effect_of_noise = span @ later_departures.T
        from_noise = effect_of_noise @ effect_of_noise.T
        return cls(growth, span.sum(axis=1), from_noise, block_diag(*error_covariances))

    def log_likelihood(self, means: np.ndarray, growth_sd: float) -> np.ndarray:
        """Return the log-likelihood of each value of the mean, up to a constant."""
        weights = np.linalg.solve(growth_sd**2 * self.from_noise + self.from_errors, self.years)
        return means * (weights @ self.growth) - means**2 * (weights @ self.years) / 2
