"""Found deaths, an earlier last year, and what `ipm check` says of a design."""

import pytest

from ipm.errors import InputError
from ipm.models.configs import load_config
from ipm.models.jolly_seber import MODEL
from ipm.models.jolly_seber.data.catalogue import NEVER
from ipm.workflows.loading import checked

DEATHS = "id,death,last_alive\n506,2005,2004\nold,2004,\n"


def cautions(config, data):
    return {caution.id for caution in checked(config, data).cautions}


def test_recovery_is_the_default_but_for_noaas_file_and_older_runs(root, load_files):
    def treatment(path, settings=None):
        return load_config(root / path, settings or {}).model.found_deaths

    assert load_files()[0].model.found_deaths == "recovery"
    assert treatment("configs/narw.yaml") == "known"
    assert treatment("configs/narw.yaml", {"model.found_deaths": "recovery"}) == "recovery"
    assert treatment("tests/format_1/jolly_seber/config.yaml") == "known"


def test_recovery_is_estimated_only_if_a_death_was_found(load_files):
    for files, expected in (({}, False), ({"individuals": DEATHS}, True)):
        config, data = load_files(**files)
        assert ("recovery" in data.form(config.model).parameters()) == expected


def test_an_ignored_death_shows_neither_that_the_animal_died_nor_that_it_lived(load_files):
    animals = load_files({"model.found_deaths": "ignore"}, individuals=DEATHS)[1].catalogue
    assert (animals.latest_alive == NEVER).all()
    assert animals.last_alive.tolist() == [3, 3, 4, 3]


@pytest.mark.parametrize(("unmarked", "sightings"), [("1,1,0,0,0", 11), ("1,0,0,0,0", 16)])
def test_marks_that_may_all_be_carcasses_are_not_sightings(load_files, unmarked, sightings):
    histories = f"id,2001,2002,2003,2004,2005\nalive,1,1,1,1,1\nd5,{unmarked}\n"
    histories += "".join(f"d{i},1,1,0,0,0\n" for i in range(5))
    histories += "also,0,1,0,0,0\n"
    _, data = load_files(
        histories=histories, individuals="id,death\n" + "".join(f"d{i},2002\n" for i in range(6))
    )
    assert data.catalogue.seen.sum() == sightings + 1


@pytest.mark.parametrize(
    ("settings", "files", "expected"),
    [
        ({}, {"individuals": DEATHS}, set()),
        ({"model.found_deaths": "ignore"}, {"individuals": DEATHS}, set()),
        ({"model.found_deaths": "known"}, {"individuals": DEATHS}, {"bias:found_deaths"}),
        ({"model.found_deaths": "known"}, {}, {"unused:model.found_deaths"}),
        ({"model.entry": "free"}, {"births": None}, {"bias:calves"}),
        ({"model.entry": "free", "model.calves_identified": True}, {}, {"unused:data.births"}),
        (
            {"priors.recovery": 0.3, "priors.survival_age": 0},
            {},
            {"unused:priors.recovery", "unused:priors.survival_age"},
        ),
        ({"model.detection": "constant", "model.survival": "constant"}, {}, set()),
        (
            {"model.detection": {"individual": False, "grid_nodes": 9}},
            {},
            {"unused:model.detection.grid_nodes"},
        ),
        (
            {
                "model.detection.year": "none",
                "model.survival.year": "none",
                "model.random_years": "symmetric",
            },
            {},
            {"unused:model.random_years"},
        ),
    ],
)
def test_a_design_has_just_its_cautions(load_files, settings, files, expected):
    assert {
        name for name in cautions(*load_files(settings, **files)) if not name.startswith("data:")
    } == expected


def test_a_catalogue_beyond_the_prior_of_entry_is_refused(load_files):
    histories = "id,2001,2002,2003,2004,2005\n" + "".join(f"a{i},1,1,1,1,1\n" for i in range(200))
    with pytest.raises(InputError, match=r"priors\.entry.*about 50 animals.*200 are known.*upper: 1"):
        load_files({"priors.entry.upper": 0.1}, histories=histories)


def test_peels_end_only_in_years_with_a_survey(load_files):
    histories = "id,2001,2002,2003,2005\na,1,1,1,1\nb,0,1,1,0\n"
    assert MODEL.peeling.years(*load_files(histories=histories)) == [2001, 2002, 2003, 2005]
    with pytest.raises(InputError, match=r"model\.last_year.*2004, which has no survey"):
        load_files({"model.last_year": 2004}, histories=histories)


@pytest.mark.parametrize(
    ("settings", "message"),
    [
        ({"model.last_year": 2006}, "ipm project"),
        ({"model.last_year": 2002}, "too few years"),
        ({"model.last_year": 2004, "model.growth_between": [2001, 2005]}, "from 2001 to 2004"),
    ],
)
def test_years_outside_the_fit_are_refused(load_files, settings, message):
    with pytest.raises(InputError, match=message):
        load_files(settings)


def test_lindens_two_designs_differ_in_one_rule(root):
    table, text = (load_config(root / "configs" / f"linden_study{end}.yaml") for end in ("", "_as_worded"))
    assert text.simulate == table.simulate.model_copy(update={"identify_newcomers": True}) != table.simulate
    assert (text.model, text.study) == (table.model, table.study)
