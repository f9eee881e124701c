"""One scenario's prior, as a function of independent standard normal numbers called scores.

The particle sampler learns where the posterior lies, and then proposes parameters from there. That is awkward in the
parameters themselves, which have bounds, some set by other parameters. So each free parameter is given a score, and its
value is the prior's quantile at Φ(score), where Φ is the standard normal distribution function. Standard normal scores
then give exactly the prior, and the sampler can fit and propose plain normal distributions, knowing nothing of whales.
"""

from dataclasses import dataclass
from functools import cache

import numpy as np
from scipy.special import ndtr

from ipm.arrays import Arrays
from ipm.config import Prior
from ipm.errors import InputError
from ipm.models.hobbs_pva import model
from ipm.models.hobbs_pva.config import HobbsConfig, Setting
from ipm.priors.draws import quantile

_TABULATED_SCORES = np.linspace(-7, 7, 4001)
_TRIAL_DRAWS = 8192
_LEAST_SHARE_ALLOWED = 0.01


@dataclass(frozen=True)
class ScoredPrior:
    """The map from scores to one scenario's parameters. `predation` is C_p in the last year of data."""

    setting: Setting
    predation: float

    @classmethod
    def of(cls, config: HobbsConfig, scenario: str, last_year: int) -> "ScoredPrior":
        """Return the prior of the named scenario, for data that end in `last_year`."""
        return cls(config.setting(scenario), config.model.definitions[scenario].predation_in(last_year))

    @property
    def free(self) -> list[str]:
        """The parameters that the scenario uses and that are not fixed, in the order of their scores."""
        return [name for name in self.setting.drawn if not getattr(self.setting.priors, name).is_fixed]

    def __call__(self, scores: np.ndarray) -> tuple[dict[str, np.ndarray], np.ndarray]:
        """Turn (free parameter, particle) scores into every parameter by name, and say which particles are allowed."""
        count = scores.shape[1]
        score_of = dict(zip(self.free, scores, strict=True))

        def draw(name: str, prior: Prior, known: Arrays) -> np.ndarray:
            if prior.is_fixed:
                return np.full(count, prior.value)
            bounded_by_another = isinstance(prior.lower, str) or isinstance(prior.upper, str)
            if prior.dist == "uniform" or bounded_by_another:
                return quantile(prior, ndtr(score_of[name]), known)
            return np.interp(score_of[name], _TABULATED_SCORES, _tabulated_quantiles(prior))

        with np.errstate(all="ignore"):
            parameters, allowed = model.parameters(draw, self.setting, np.array(self.predation, float))
        by_particle = {name: np.broadcast_to(value, count) for name, value in parameters.items()}
        return by_particle, np.asarray(allowed)

    def sample(self, count: int, rng: np.random.Generator) -> dict[str, np.ndarray]:
        """Draw `count` sets of parameters from the prior, rejecting those that are not allowed."""
        batches: list[dict[str, np.ndarray]] = []
        kept = 0
        while kept < count:
            parameters, allowed = self(rng.standard_normal((len(self.free), 2 * count)))
            batches.append({name: values[allowed] for name, values in parameters.items()})
            kept += int(allowed.sum())
        joined = {}
        for name in batches[0]:
            joined[name] = np.concatenate([batch[name] for batch in batches])[:count]
        return joined

    def with_room(self, scenario: str) -> "ScoredPrior":
        """Return this prior if at least 1% of it is allowed. Otherwise refuse it, and name the commonest cause."""
        p, allowed = self(np.random.default_rng(0).standard_normal((len(self.free), _TRIAL_DRAWS)))
        if allowed.mean() >= _LEAST_SHARE_ALLOWED:
            return self

        # A comparison with NaN is false, so `~(a <= b)` also counts a parameter that had no room.
        low, high = self.setting.biology.birth_rate_range
        odd_births = (p["b0"] < low) | (p["b0"] > high) | (p["b_K"] > p["b0"])
        too_often = ~(np.maximum(p["catastrophe_probability"], p["group_probability"]) <= 1)
        causes = {
            "N_initial has no room under K. Change the prior of either.": np.isnan(p["N_initial"]),
            "K_reduced has no room under K. Change the prior of either.": np.isnan(p["K_reduced"]),
            "lambda_0 exceeds lambda_healthy. Change either prior.": ~(p["lambda_0"] <= p["lambda_healthy"]),
            f"s0 and lambda_healthy imply a birth rate outside {low:g} to {high:g}. Change their priors, or "
            "model.biology.birth_rate_range.": odd_births,
            "Events would be needed more than once a year. Raise their mortality, or lambda_0.": too_often,
        }
        commonest = max(causes, key=lambda cause: causes[cause].mean())
        problem = f"only {allowed.mean():.1%} of the prior of scenario {scenario} is biologically possible"
        raise InputError(problem, "priors", commonest)


@cache
def _tabulated_quantiles(prior: Prior) -> np.ndarray:
    """Return a prior's values on a grid of scores. Asking SciPy for each would cost more than simulating the whales."""
    return quantile(prior, ndtr(_TABULATED_SCORES))
