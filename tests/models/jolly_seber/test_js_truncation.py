"""A retrospective sees nothing of later years, and keeps the shapes of the full fit."""

import jax
import numpy as np
import pytest

from ipm.errors import InputError
from ipm.models.configs import load_config
from ipm.models.jolly_seber import MODEL

COLUMNS = "id,sex,birth,death,last_alive,first_calving,sexed,dead\n"
THEN = {
    "histories": "id,2001,2002,2003,2004\nback,1,1,0,0\ndies,1,0,1,0\nmum,0,1,1,1\nfound,1,0,0,0\n"
    "kid,0,1,1,0\n",
    "individuals": COLUMNS
    + "back,M,,,,,,\ndies,F,,,,,,\nmum,,,,,,,\nfound,F,,2003,,2002,,\nkid,,2002,,,,,\n",
    "births": "year,births\n2002,2\n2003,1\n2004,3\n",
}
NOW = {
    "histories": "id,2001,2002,2003,2004,2005,2006\nback,1,1,0,0,0,1\ndies,1,0,1,0,0,0\nmum,0,1,1,1,1,1\n"
    "found,1,0,0,0,0,0\nkid,0,1,1,0,0,0\ncalf,0,0,0,1,1,1\nlate,0,0,0,0,1,0\n",
    "individuals": COLUMNS + "back,M,,,,,,\ndies,F,,2005,,,,\nmum,,,,,2006,,\nfound,F,,2003,,2002,,\n"
    "kid,M,2002,,2005,,2005,yes\ncalf,F,2004,,,,,\nlate,M,2003,,,,,\n",
    "births": THEN["births"] + "2005,9\n2006,9\n",
}


@pytest.mark.parametrize("entry", ["births", "free"])
def test_truncated_data_are_the_data_as_they_stood(load_files, entry):
    _, then = load_files({"model.entry": entry}, **THEN)
    config, now = load_files({"model.entry": entry}, **NOW)
    cut = MODEL.peeling.truncate(config, now, 2004)
    np.testing.assert_equal(vars(cut.catalogue), vars(then.catalogue))
    np.testing.assert_equal(cut.births, then.births)
    assert MODEL.peeling.years(config, cut)[-1] == 2004


def test_a_fit_can_end_in_an_earlier_year_and_needs_no_later_births(load_files):
    config, then = load_files(**THEN)
    _, cut = load_files({"model.last_year": 2004}, **NOW | {"births": THEN["births"]})
    np.testing.assert_equal(vars(cut.catalogue), vars(then.catalogue))
    np.testing.assert_equal((cut.births, cut.regime), (then.births, then.regime))
    assert cut.form(config.model) == then.form(config.model)


def test_calves_stay_if_they_are_identified_at_once(load_files):
    config, now = load_files({"model.calves_identified": True}, **NOW)
    assert "calf" in MODEL.peeling.truncate(config, now, 2004).catalogue.ids
    with pytest.raises(InputError, match="fewer peels"):
        MODEL.peeling.truncate(config, now, 2002)


def test_every_peel_shares_the_full_fits_compilation(root):
    config = load_config(root / "configs" / "js_simulated.yaml")
    data = MODEL.load(config)
    problems = [
        MODEL.problems(config, MODEL.peeling.truncate(config, data, year))[""]
        for year in range(2024, 2008, -1)
    ]
    for problem in problems[1:]:
        assert problem.spec == problems[0].spec
        assert jax.tree.map(jax.typeof, problem.arrays) == jax.tree.map(jax.typeof, problems[0].arrays)
