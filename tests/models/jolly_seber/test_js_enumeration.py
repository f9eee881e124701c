"""The likelihood and the drawn states against enumeration of every path."""

from collections import Counter
from dataclasses import replace

import jax
import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy import stats

from ipm.inference.density import Density
from ipm.models.jolly_seber import MODEL
from ipm.models.jolly_seber.config import JollySeberConfig
from ipm.models.jolly_seber.form import Records
from ipm.models.jolly_seber.likelihood import calendar_of, rates_of, tables_of
from ipm.models.jolly_seber.lives import possible_lives
from ipm.models.jolly_seber.problem_data import Counts
from ipm.models.jolly_seber.states import draw_states, weigh
from ipm.models.problems import Draws
from tests.models.jolly_seber.js_paths import enumerate_animal, random_catalogue

YOUNG, GRID = {"adult_age": 2}, {"grid_nodes": 5}
FORMS = {
    "noaa": {"survival": YOUNG, "detection": GRID},
    "pace": {"entry": "free", "survival": YOUNG | {"regime": False}, "detection": GRID | {"year": "fixed"}},
    "linden": {"survival": "constant", "detection": "constant"},
    "linden_free": {"entry": "free", "survival": "constant", "detection": "constant"},
    "calves_by_year": {
        "calf_mortality": "year",
        "calves_identified": True,
        "random_years": "symmetric",
        "survival": YOUNG | {"female": False, "year": "fixed", "regime": False},
        "detection": GRID | {"female": False},
    },
    "sexes_only": {"survival": YOUNG | {"age": False}, "detection": {"individual": False, "year": "none"}},
}


def case(form, seed, *, plain=False, cut=0, length=5, animals=40):
    config = JollySeberConfig(name="tiny", model={"kind": "jolly_seber", "augmentation": 30} | FORMS[form])
    whole = random_catalogue(np.random.default_rng(seed), length + cut, animals, plain=plain)
    if seed % 2:
        unsurveyed = np.arange(whole.length) == 2
        whole = replace(whole, seen=whole.seen & ~unsurveyed, missed=whole.missed | unsurveyed)
    births = np.array([0, 4, 3, 5, 2, 3, 1.0])[: whole.length] if config.model.entry == "births" else None
    data = Records(whole, whole, (np.arange(whole.length) >= 2) * 1.0, births)
    return config, data.as_of(1999 + length, config.model) if cut else data


def random_values(config, data, rng):
    """Parameters as the sampler would return them, made without it."""
    form, width = data.form(config.model), data.whole.length
    values = {name: rng.normal(0.5, 1) for name in form.parameters() if not name.endswith("_year")}
    values |= {
        name: rng.uniform(0.3, 0.9) for name in ("proportion_female", "calf_survival") if name in values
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
        ("noaa", 2, False, 2),
        ("pace", 3, False, 1),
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
        factors = {"sightings", "counts", "histories", "never_seen", "sexes"} & trace.keys()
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
    rng, catalogue, shape, draws = np.random.default_rng(seed), data.catalogue, data.form(config.model), 6000
    # Two sets of parameters in turn, so that a mix-up between draws would show.
    pair = [random_values(config, data, rng) for _ in range(2)]
    values = {name: np.array([one[name] for one in pair] * draws) for name in pair[0]}
    calendar = calendar_of(catalogue.surveyed, data.regime, shape)
    rates = rates_of(np, shape, calendar, values)
    tables, (lives, records) = (
        tables_of(np, calendar, rates),
        possible_lives(catalogue, shape, data.whole.length),
    )
    weighed, female = weigh(lives, rates, tables), values["proportion_female"]
    states = np.stack(draw_states(rng, catalogue, lives, records, 1, rates, tables, weighed, female), axis=-1)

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
