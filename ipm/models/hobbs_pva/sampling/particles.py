"""The model in whole animals, for the particle sampler, with its prior as a function of normal scores."""

from dataclasses import dataclass
from functools import cache

import numpy as np
from scipy.special import ndtr

from ipm.arrays import Array, Arrays
from ipm.config import Prior
from ipm.errors import InputError
from ipm.models.hobbs_pva import model
from ipm.models.hobbs_pva.config import HobbsConfig, Setting
from ipm.models.hobbs_pva.data.schedule import Constants, HobbsObservations, Step, schedule
from ipm.models.hobbs_pva.process.year import WHOLE_ANIMALS, uniform_noise
from ipm.models.particle_problem import ParticleProblem
from ipm.priors.draws import quantile

_GRID = np.linspace(-7, 7, 4001)
_TRIAL_DRAWS, _LEAST_ALLOWED = 8192, 0.01


def particle_problem(config: HobbsConfig, data: HobbsObservations, scenario: str) -> ParticleProblem:
    prior = ScoredPrior.of(config, scenario, data.last_year).with_room(scenario)
    steps, constants = schedule(config, data, config.model.definitions[scenario])
    return ParticleProblem(
        prior=prior,
        dimension=len(prior.free),
        start=start,
        advance=advance,
        spec=model.HobbsSpec(config.model.biology, config.model.survey_df),
        arrays=constants,
        steps=steps,
        observed=np.asarray(steps.surveyed),
        traced=model.TRACED,
        monitored=(*prior.free, "N"),
    )


def start(spec: model.HobbsSpec, constants: Constants, p: Arrays, seed: Array) -> Arrays:
    return model.start(WHOLE_ANIMALS, spec, p, uniform_noise(seed, spec.biology, p))


def advance(
    spec: model.HobbsSpec, constants: Constants, p: Arrays, state: Arrays, step: Step, seed: Array
) -> tuple[Arrays, Array]:
    return model.advance(WHOLE_ANIMALS, spec, constants, p, state, step, uniform_noise(seed, spec.biology, p))


@dataclass(frozen=True)
class ScoredPrior:
    """Maps scores (dimension, particle) to parameters, and to whether each set is allowed."""

    setting: Setting
    predation: float

    @classmethod
    def of(cls, config: HobbsConfig, scenario: str, last_year: int) -> "ScoredPrior":
        return cls(config.setting(scenario), config.model.definitions[scenario].predation_in(last_year))

    @property
    def free(self) -> list[str]:
        return [name for name in self.setting.drawn if not getattr(self.setting.priors, name).is_fixed]

    def __call__(self, scores: np.ndarray) -> tuple[dict[str, np.ndarray], np.ndarray]:
        rows, count = dict(zip(self.free, scores, strict=True)), scores.shape[1]

        def draw(name: str, prior: Prior, known: Arrays) -> np.ndarray:
            if prior.is_fixed:
                return np.full(count, prior.value)
            if prior.dist == "uniform" or isinstance(prior.lower, str) or isinstance(prior.upper, str):
                return quantile(prior, ndtr(rows[name]), known)
            return np.interp(rows[name], _GRID, _quantiles(prior))

        with np.errstate(all="ignore"):
            parameters, allowed = model.parameters(draw, self.setting, np.array(self.predation, float))
        return {name: np.broadcast_to(value, count) for name, value in parameters.items()}, np.asarray(
            allowed
        )

    def sample(self, count: int, rng: np.random.Generator) -> dict[str, np.ndarray]:
        """`count` allowed sets of parameters."""
        batches: list[dict[str, np.ndarray]] = []
        while sum(len(batch["K"]) for batch in batches) < count:
            parameters, allowed = self(rng.standard_normal((len(self.free), 2 * count)))
            batches.append({name: values[allowed] for name, values in parameters.items()})
        return {name: np.concatenate([batch[name] for batch in batches])[:count] for name in batches[0]}

    def with_room(self, scenario: str) -> "ScoredPrior":
        """Refuse priors that leave almost no allowed set, naming the likeliest cause."""
        p, allowed = self(np.random.default_rng(0).standard_normal((len(self.free), _TRIAL_DRAWS)))
        if allowed.mean() >= _LEAST_ALLOWED:
            return self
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
        problem = f"only {allowed.mean():.1%} of the prior of scenario {scenario} is biologically possible"
        raise InputError(problem, "priors", max(causes, key=lambda cause: causes[cause].mean()))


@cache
def _quantiles(prior: Prior) -> np.ndarray:
    """SciPy's quantiles cost more than simulating the population, so they are tabulated."""
    return quantile(prior, ndtr(_GRID))
