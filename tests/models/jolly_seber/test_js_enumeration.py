"""The likelihood and the drawn states against enumeration of every path."""

from collections import Counter

import jax
import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy import stats

from ipm.inference.density import Density
from ipm.models.jolly_seber import MODEL
from ipm.models.jolly_seber.results.states import draw_states
from ipm.models.jolly_seber.results.weights import prepare, weigh
from ipm.models.jolly_seber.sampling.density import Counts
from ipm.models.problems import Draws
from tests.models.jolly_seber.js_paths import FORMS, case, enumerate_animal


def random_values(config, data, rng):
    """Parameters as the sampler would return them, made without it."""
    form, width = data.form(config.model), data.whole.length
    values = {name: rng.normal(0.5, 1) for name in form.parameters() if not name.endswith("_year")}
    values |= {
        name: rng.uniform(0.3, 0.9)
        for name in ("proportion_female", "calf_survival", "recovery", "last_year_recovery", *form.ageing)
        if name in values
    }
    for rate, effects in (("survival", form.survival_year), ("detection", form.detection_year)):
        if effects != "none":
            values[f"{rate}_year_effect"], values[f"{rate}_year"] = rng.normal(size=(2, width))
    if form.births:
        values["entry"], calves = rng.uniform(0.1, 0.5), values["calf_survival"]
        if form.calf_year:
            calves = values["calf_survival_by_year"] = rng.uniform(0.3, 0.9, width)
        share = np.pad(data.births, (0, width - len(data.births))) * calves / (len(data.catalogue) + 30)
        share[0] = values["entry"]
    else:
        gamma = values["entry"] = rng.uniform(0.1, 0.4, width) * (np.arange(width) < data.catalogue.length)
        share = gamma * np.cumprod([1, *(1 - gamma[:-1])])
    return values | {"entry_share": share, "outside": 1 - share.sum()}


def exact_log_likelihoods(config, data, values):
    animals = [*range(len(data.catalogue)), None]
    chances = [sum(enumerate_animal(config.model, data, values, animal).values()) for animal in animals]
    return np.log(chances + chances[-1:] * 29)


@pytest.mark.parametrize(
    ("form", "seed", "plain", "cut"),
    [
        ("noaa", 1, False, 0),
        ("default", 2, False, 2),
        ("default_free", 3, False, 1),
        ("linden", 4, True, 0),
        ("linden_free", 5, True, 1),
        ("calves_by_year", 6, False, 0),
        ("sexes_only", 8, True, 0),
    ],
)
def test_the_sampled_density_has_the_enumerated_likelihood(form, seed, plain, cut):
    config, data = case(form, seed, plain=plain, cut=cut)
    problem = MODEL.problems(config, data)[""]
    assert isinstance(problem.arrays.histories, Counts) == plain
    density = Density(problem)

    @jax.jit
    def evaluate(arrays, position):
        trace = density._trace_at(arrays, position)
        factors = {"sightings", "counts", "histories", "never_seen", "sexes", "found_deaths"} & trace.keys()
        total = sum(trace[name]["fn"].log_factor.sum() for name in factors)
        return total, density.values(arrays, position, None)

    total, values = jax.device_get(
        evaluate(problem.arrays, np.random.default_rng(seed).normal(0, 0.4, density.dimension))
    )
    assert total == pytest.approx(exact_log_likelihoods(config, data, values).sum(), rel=1e-10)


@settings(max_examples=30)
@given(st.sampled_from(list(FORMS)), st.integers(0, 10_000), st.integers(0, 2), st.integers(3, 5))
def test_each_history_has_its_enumerated_likelihood(form, seed, cut, length):
    config, data = case(form, seed, cut=cut, length=length, animals=16)
    values = random_values(config, data, np.random.default_rng(seed))
    if "proportion_female" not in values:
        return
    for rate in ("survival", "detection"):
        if f"{rate}_year" in values:
            values[f"{rate}_year"] = values[f"{rate}_year"][1:]
    draws = Draws({name: np.array(value)[None, None] for name, value in values.items()})
    fit = MODEL.assemble(config, data, {"": draws}, np.random.default_rng(0))
    pointwise = fit.groups["log_likelihood"]["histories"].values[0, 0]
    np.testing.assert_allclose(pointwise, exact_log_likelihoods(config, data, values), rtol=1e-6, atol=1e-7)


@pytest.mark.parametrize(("form", "seed"), [(form, seed) for seed, form in enumerate(FORMS)])
def test_drawn_states_follow_their_enumerated_distribution(form, seed):
    config, data = case(form, seed, cut=seed % 3)
    rng, catalogue, draws = np.random.default_rng(seed), data.catalogue, 6000
    # Two sets of parameters in turn, so that a mix-up between draws would show.
    pair = [random_values(config, data, rng) for _ in range(2)]
    values = {name: np.array([one[name] for one in pair] * draws) for name in pair[0]}
    prepared = prepare(data, config.model)._replace(empty=1)
    states = np.stack(draw_states(rng, prepared, weigh(prepared, values)), axis=-1)

    p_values = []
    for which, one in enumerate(pair):
        for column, animal in enumerate([*range(len(catalogue)), None]):
            exact = Counter()
            for (sex, entry, final), chance in enumerate_animal(config.model, data, one, animal).items():
                exact[sex * (entry <= final), entry, final] += chance
            drawn = Counter((s * (e <= f), e, f) for s, e, f in states[which::2, column].tolist())
            assert drawn.keys() <= exact.keys()
            for state, chance in exact.items():
                share = chance / exact.total()
                tails = (
                    stats.binom.cdf(drawn[state], draws, share),
                    stats.binom.sf(drawn[state] - 1, draws, share),
                )
                p_values.append(2 * min(tails))
    assert len(p_values) > 100
    assert min(p_values) > 0.002 / len(p_values)
