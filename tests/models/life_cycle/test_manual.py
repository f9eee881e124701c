"""Every config that the guide to `life_cycle` quotes is read from the page, and is checked as a user would run it."""

import re
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
import yaml
from scipy.special import logit

import ipm
from ipm.models.life_cycle.config.vocabulary import DISTRIBUTIONS, FUNCTIONS

HERE = Path(__file__).parent
DOCS = HERE.parents[2] / "docs" / "models"
GUIDE = (DOCS / "life_cycle.md").read_text(encoding="utf-8")
REFERENCE = (DOCS / "life_cycle_reference.md").read_text(encoding="utf-8")

QUOTED = {yaml.safe_load(text)["name"]: text for text in re.findall(r"```yaml\n(.*?)```", GUIDE, re.DOTALL)}
RECIPES = [path.stem for path in (HERE / "recipes").glob("*.yaml")]


@pytest.fixture
def folder(tmp_path):
    """Return the folder of `ipm init cetacean`, with the guide's configs in it."""
    ipm.init("cetacean", tmp_path)
    for name, text in QUOTED.items():
        (tmp_path / f"{name}.yaml").write_text(text, encoding="utf-8")
    return tmp_path


@pytest.mark.parametrize("name", sorted(RECIPES))
def test_a_recipe_for_marks_is_the_one_that_is_fitted_in_the_tests(name):
    assert QUOTED[name] == (HERE / "recipes" / f"{name}.yaml").read_text(encoding="utf-8")


@pytest.mark.parametrize("name", [name for name in QUOTED if name not in RECIPES])
def test_every_other_config_checks_with_no_caution(folder, name):
    assert ipm.check(folder / f"{name}.yaml").cautions == []


def test_the_quoted_error_is_what_the_slip_gives(folder, command):
    path = folder / "whale.yaml"
    path.write_text(QUOTED["whale"].replace("(adults, survival)", "(adults, survivl)"), encoding="utf-8")
    quoted = re.search(r"points at each fault:\n\n```\n(.*?)```", GUIDE, re.DOTALL)[1]
    assert quoted in command("check", path).stderr


def test_the_lines_beside_those_of_jags_make_one_model(tmp_path):
    config = {"name": "jags", "priors": {}, "data": {"tables": {}}}
    config["model"] = {"kind": "life_cycle", "years": [2009, 2010], "ages": [1, 5], "stages": ["A", "n"]}
    rows = re.findall(r"^\| .* \| `(\w+): (.*?)`.* \| `([\w.]+)` \|$", GUIDE, re.MULTILINE)
    assert len(rows) == GUIDE.partition("## From JAGS")[2].count("\n| `")
    for name, formula, place in rows:
        section = config if place == "priors" else config["model"]
        for key in place.split("."):
            section = section.setdefault(key, {})
        section[name] = formula

    tables = {
        "weather": "year,ice\n2009,0.5\n2010,-0.5\n",
        "counts": "year,count\n2009,120\n2010,130\n",
        "carcasses": "year,age,aged\n" + "".join(f"2010,{age},3\n" for age in range(1, 6)),
    }
    for name, text in tables.items():
        (tmp_path / f"{name}.csv").write_text(text)
        config["data"]["tables"][name] = f"{name}.csv"
    (tmp_path / "jags.yaml").write_text(yaml.safe_dump(config))
    assert ipm.check(tmp_path / "jags.yaml").cautions == []


@pytest.mark.parametrize(("name", "persistence"), [("correlated", 0), ("in_runs", 0.6)])
def test_the_year_effects_have_the_correlations_that_their_priors_name(folder, name, persistence):
    """These rates keep the stock about steady for 500 years. Each tolerance is four standard errors."""
    truth = {"mean_survival": 0.95, "survival_sd": 0.2, "mean_calving": 0.2, "calving_sd": 0.4}
    truth |= {"first_N": 1e6, "correlation": 0.6}
    if persistence:
        truth["persistence"] = persistence
    overrides = {"simulate.truth": truth, "model.years": [1525, 2024]}
    made = ipm.simulate(folder / f"{name}.yaml", folder / "made", overrides=overrides)
    values = pd.read_csv(made / "truth.csv", index_col="quantity")["truth"]
    survival = logit(values.filter(regex=r"^survival\[").to_numpy())
    calving = logit(values.filter(regex=r"^calving\[").to_numpy())
    assert [survival.std(), calving.std()] == pytest.approx([0.2, 0.4], rel=0.19)
    assert np.corrcoef(survival, calving)[0, 1] == pytest.approx(0.6, abs=0.14)
    assert np.corrcoef(survival[1:], survival[:-1])[0, 1] == pytest.approx(persistence, abs=0.18)


def test_the_reference_has_every_function_and_distribution_with_its_arguments():
    for name, arguments in (FUNCTIONS | DISTRIBUTIONS).items():
        assert f"`{name}({', '.join(arguments)})`" in REFERENCE
    assert "```yaml" not in REFERENCE, "Check the new config here, as those of the guide are."
