"""Whole fits, through the commands."""

import json

import jax
import numpy as np
import pytest
from numpyro.infer.util import log_density

import ipm
from ipm.models.capture_recapture.model import model
from ipm.models.capture_recapture.sampling import problems, refine
from ipm.models.problems import Draws
from ipm.workflows.loading import load_inputs

pytestmark = pytest.mark.usefixtures("no_figures")


def test_a_grid_of_formulas_is_ranked_as_mark_ranks_it(shared_data, write, command, tmp_path):
    data = {"covariates": {"time": {"flood": [0, 1, 1, 0, 0, 0]}}}
    config = write(shared_data / "mark" / "dipper.inp", {"kind": "cjs"}, data)
    grid = ("--grid", "model.survival=constant,~ flood", "--workers", 1)
    fits = json.loads(command("batch", config, *grid, "--runs-dir", tmp_path, "--json").stdout)["fits"]
    constant, flood = (ipm.open_run(fit["run"]) for fit in fits)
    table = constant.table("parameters").set_index("parameter")
    assert constant.converged and list(table.index) == ["survival", "detection"]
    np.testing.assert_allclose(table["median"], [0.560243, 0.902584], atol=0.008)
    np.testing.assert_allclose(table["sd"], [0.0251, 0.0286], rtol=0.08)
    deviance = -2 * constant.fit.groups["log_likelihood"]["histories"].sum("animal").max()
    assert deviance == pytest.approx(666.8377, abs=0.02)
    assert "survival:flood" in set(flood.table("parameters")["parameter"])
    ranking = ipm.compare(constant, flood, runs_dir=tmp_path).tables["ranking"]
    assert ranking["model"].tolist() == ["survival: ~ flood", "survival: constant"]
    np.testing.assert_allclose(ranking["looic"], [666.10, 670.84], atol=1)  # MARK's AIC


def test_the_samplers_coordinates_give_the_models_density(root):
    config, study = load_inputs(root / "configs" / "popan_simulated.yaml", ())
    problem, rng = problems(config, study)[""], np.random.default_rng(0)
    name = "detection_time_effects"
    plain = jax.jit(lambda values: log_density(model, (problem.spec, problem.arrays[0]), {}, values)[0])
    rescaled = jax.jit(
        lambda values: log_density(problem.model, (problem.spec, problem.arrays), {}, values)[0]
    )
    for sd in (0.05, 0.7, 3.0):
        values = study.typical | {"detection_time_sd": np.array(sd), name: rng.normal(0, sd, 10)}
        unit = (sd**-2 + problem.arrays[1][name]) ** -0.5
        scaled = {key: value for key, value in values.items() if key != name} | {
            f"{name}_scaled": values[name] / unit
        }
        assert rescaled(scaled) == pytest.approx(plain(values) + np.log(unit).sum())


def test_a_grid_that_is_too_coarse_is_refined(write):
    histories = f"{'10' * 21} 20;\n{'011' * 14} 20;\n"
    config, study = load_inputs(write(histories, {"kind": "cjs", "detection": "~ (1 | id)"}), ())

    def finer(sd):
        values = {name: np.tile(value, (1, 20, *[1] * value.ndim)) for name, value in study.typical.items()}
        return refine(
            config, study, {"": Draws(values | {"detection_id_sd": np.linspace(0.5, 1, 20)[None] * sd})}
        )

    assert finer(0.5) is None and finer(6).model.grid_nodes == 61
