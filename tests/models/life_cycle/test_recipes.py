"""The manual's recipes for marked animals, fitted with default settings to lives that another simulator made."""

import shutil
from pathlib import Path

import numpy as np
import pytest
from scipy import stats

import ipm
from tests.models.life_cycle import marked_lives
from tests.models.life_cycle.made_up_draws import made_up

RECIPES = Path(__file__).with_name("recipes")
FEMALES = {
    "survival": 0.93,
    "again": 0.2,
    "calving": 0.45,
    "p_mother": 0.7,
    "p_resting": 0.45,
    "clear_mother": 0.7,
    "clear_resting": 0.5,
}
NEW = {"new_mothers": 0.35}


def fitted(folder, recipe, file, life, truth, new_each_year):
    config = shutil.copy(RECIPES / f"{recipe}.yaml", folder)
    marked_lives.write_histories(folder / file, life, truth, new_each_year, np.random.default_rng(1))
    assert ipm.check(config).cautions == []
    run = ipm.fit(config, runs_dir=folder)
    assert run.converged
    return run


def assert_recovered(run, truth, widest):
    for name, value in truth.items():
        draws = run.fit.flat(name)
        assert draws.std() < widest, name
        assert abs(draws.mean() - value) < 4.3 * draws.std(), name


@pytest.mark.long
def test_mothers_whose_state_is_sometimes_unclear(tmp_path, no_figures):
    life = marked_lives.photographed_female
    run = fitted(tmp_path, "multievent", "photos.csv", life, FEMALES | NEW, 300)
    share = 0.35 * 0.3 / (0.35 * 0.3 + 0.65 * 0.5)
    assert_recovered(run, FEMALES | {"share": share}, 0.12)


def test_the_multievent_recipe_is_valid(tmp_path):
    config = shutil.copy(RECIPES / "multievent.yaml", tmp_path)
    life = marked_lives.photographed_female
    marked_lives.write_histories(tmp_path / "photos.csv", life, FEMALES | NEW, 30, np.random.default_rng(1))
    assert ipm.check(config).cautions == []


def test_tag_loss(tmp_path, no_figures):
    truth = {"survival": 0.85, "loss": 0.2, "p": 0.6}
    run = fitted(tmp_path, "tag_loss", "tags.csv", marked_lives.double_tagged_seal, truth, 100)
    assert_recovered(run, truth, 0.016)


def test_known_fates_have_their_exact_posterior(tmp_path, no_figures):
    truth = {"survival": 0.85, "failure": 0.25}
    run = fitted(tmp_path, "known_fates", "radio.csv", marked_lives.radio_tagged_animal, truth, 10)
    histories = [row.split(",")[1:] for row in (tmp_path / "radio.csv").read_text().splitlines()[1:]]
    survived = sum(codes.count("1") - 1 for codes in histories)
    died = sum(codes.count("D") for codes in histories)
    exact = stats.beta(survived + 1, died + 1)
    draws = run.fit.flat("survival")
    assert draws.mean() == pytest.approx(exact.mean(), abs=0.2 * exact.std())
    assert draws.std() == pytest.approx(exact.std(), rel=0.15)


def test_a_fit_that_ignores_transients_says_so(tmp_path):
    def life(years, rng):
        survival = rng.choice([0, 0.9])
        return [
            str(min(int(code), 1))
            for code in marked_lives.double_tagged_seal(years, rng, survival, 1e-9, 0.6)
        ]

    marked_lives.write_histories(tmp_path / "tags.csv", life, {}, 40, np.random.default_rng(1))
    text = """
    model:
      years: [2001, 2012]
      marks:
        first: {tags: alive}
        states:
          alive: {to: {alive: survival}, seen: 0.55}
    data: {histories: {tags: tags.csv}}
    priors: {survival: "uniform(0, 1)"}
    """
    made = made_up(tmp_path, text, {}, {"survival": np.linspace(0.7, 0.76, 100)})
    assert "a mixture with transients" in made.cautions["misfit:transience"]
