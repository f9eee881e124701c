"""Each caution of the package fires where it should, and never names a setting that the config has."""

import numpy as np
import pytest

from ipm.models.jolly_seber import MODEL
from ipm.models.jolly_seber.results import checks, goodness
from ipm.models.jolly_seber.results.weights import prepare
from tests.models.jolly_seber.js_made_up import made_up_config

DEATH = "id,death\n506,2003\n"
GAP = "id,2001,2002,2003,2004,2005\na,1,1,.,1,0\nb,0,1,.,0,1\n"


def read_cautions(loaded):
    return {caution.id: caution.message for caution in MODEL.describe(*loaded).cautions}


@pytest.mark.parametrize(
    ("caution", "files", "fires", "quiet"),
    [
        ("bias:found_deaths", {"individuals": DEATH}, {"model.found_deaths": "known"}, {}),
        (
            "bias:calves",
            {},
            {"model.entry": "free"},
            {"model.entry": "free", "model.calves_identified": True},
        ),
        ("uninformed:entry", {"histories": GAP}, {"model.entry": "free"}, {}),
    ],
)
def test_cautions_of_the_design(load_files, caution, files, fires, quiet):
    assert caution in read_cautions(load_files(fires, **files))
    assert caution not in read_cautions(load_files(quiet, **files))


def test_cautions_of_the_files(load_files):
    born = "id,birth\ncalf,2003\nold,2003\nghost,2001\n"
    births = "year,births,losses\n2002,2,0\n2003,3,2\n2004,0,0\n2005,4,0\n"
    found = read_cautions(load_files(individuals=born, births=births))
    assert {"data:births:losses", "data:individuals:no_history"} <= found.keys()
    assert not {"data:births:losses", "data:individuals:no_history"} & read_cautions(load_files()).keys()


def test_births_are_asked_for_only_if_the_config_has_none(load_files):
    assert "data.births" in read_cautions(load_files({"model.entry": "free"}, births=None))["bias:calves"]
    assert "data.births" not in read_cautions(load_files({"model.entry": "free"}))["bias:calves"]


def test_remedies_name_only_effects_that_are_off():
    assert "model." not in " ".join(goodness.remedies(made_up_config().model).values())
    constant = made_up_config({"survival": "constant", "detection": "constant"}).model
    assert "model.survival.year: random" in goodness.remedies(constant)["m_array"]
    assert "model.survival.age: true" in goodness.remedies(constant)["transience"]
    assert "birth years" in goodness.remedies(constant, young_known=False)["transience"]
    assert "birth years" not in goodness.remedies(constant)["transience"]


def test_sightings_more_dispersed_than_their_replicates_are_cautioned():
    observed = np.full(100, 1.5)
    replicated = np.linspace(0, 1.51, 100)
    (caution,) = checks.dispersion_caution(made_up_config(), np.column_stack([observed, replicated]))
    assert caution.id == "misfit:heterogeneity"
    assert not checks.dispersion_caution(made_up_config(), np.column_stack([observed, replicated + 0.2]))


def test_spells_away_are_cautioned(load_files):
    """Every animal is seen for three years and then missed for three, where the draws expect a coin's toss."""
    years = np.arange(2001, 2013)
    rows = [f"{i}," + ",".join(str((year + i) // 3 % 2) for year in years) for i in range(120)]
    histories = "\n".join(["id," + ",".join(map(str, years)), *rows])
    settings = {"model.entry": "free", "model.survival": "constant", "model.detection": "constant"}
    config, data = load_files(settings, histories=histories, births=None)
    values = {
        "survival_intercept": 5.0,
        "detection_intercept": 0.0,
        "entry_share": [0.3] + [0] * 11,
        "outside": 0.7,
    }
    draws = {name: np.array([value]) for name, value in values.items()}
    prepared = prepare(data, config.model)
    found = goodness.histories_against_replicates(config.model, prepared, draws, np.random.default_rng(0))
    assert {"misfit:trap_dependence", "misfit:m_array"} <= {caution.id for caution in found.cautions}
