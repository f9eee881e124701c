import json
import shutil
import subprocess
import sys
from pathlib import Path

import arviz
import pandas as pd
import pytest

import ipm
from docs.generate import GENERATED
from ipm.workflows.examples import example_names

pytestmark = pytest.mark.usefixtures("no_figures")


def test_a_fit_writes_the_folder_of_the_contract(command, config):
    result = command("fit", config, "--json", "--set", "sampler.seed=5")
    folder = Path(json.loads(result.stdout)["path"])
    assert result.exit_code == 0
    assert "Sampling" in result.stderr and "\x1b" not in result.stderr
    assert folder == config.parent / "runs" / "birds_simulated" / "v001"
    assert [path.name for path in (config.parent / "runs").iterdir()] == ["birds_simulated"]
    manifest = json.loads((folder / "manifest.json").read_text())
    assert (manifest["format_version"], manifest["seed"], manifest["device"]) == (1, 5, "cpu")
    assert manifest["convergence"]["passed"] and "histories" in manifest["simulated"]
    assert (folder / "inputs" / "histories.csv").read_bytes() == Path("histories.csv").read_bytes()
    assert "histories: inputs/histories.csv" in (folder / "config.yaml").read_text()
    assert "simulated" in (folder / "report.html").read_text()
    columns = "parameter mean sd median lower upper ess_bulk ess_tail r_hat"
    assert " ".join(pd.read_csv(folder / "tables" / "parameters.csv")) == columns
    opened = arviz.from_netcdf(str(folder / "posterior.nc"))
    for group in (
        "posterior",
        "sample_stats",
        "log_likelihood",
        "posterior_predictive",
        "prior",
        "observed_data",
    ):
        assert opened[group].data_vars
    assert opened["posterior"]["survival"].shape == (4, 600)


def test_failed_checks_exit_3_with_the_run_saved_and_advice(command, config):
    result = command("fit", config, "--set", "sampler.draws=20")
    assert result.exit_code == 3
    assert "FAILED" in result.stderr and "--set sampler.draws=" in result.stderr
    assert "FAILED" in command("runs").stdout
    assert "FAILED" in (ipm.open_run().path / "report.html").read_text()


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        (["--device", "gpu"], "no GPU"),
        (["--set", "sampler"], "dotted.key=value"),
        (["--set", "sampler.method=particles"], "sampler.method"),
        (["--set", "priors.detection=1"], "histories.csv, row 3, animal sim0002"),
        (["--set", "priors.detection=0.5", "--set", "priors.survival=0.9"], "every parameter is fixed"),
        (["--runs-dir", "truth.csv/runs"], "Choose another folder"),
    ],
)
def test_bad_input_exits_2_and_leaves_nothing(command, config, arguments, message):
    result = command("fit", config, "--json", *arguments)
    assert result.exit_code == 2
    assert message in result.stderr and message in json.loads(result.stdout)["error"]
    assert not list(Path("runs").glob("*"))


def test_a_run_is_found_by_folder_config_name_or_as_the_latest(command, config):
    first, second, other = ipm.fit(config), ipm.fit(config), ipm.fit(config, overrides=["name=other"])
    assert first.posterior.equals(second.posterior)
    for given, run in [
        (first.path, first),
        ("birds_simulated/v001", first),
        (config, second),
        ("birds_simulated", second),
    ]:
        assert json.loads(command("show", given, "--json").stdout)["path"] == str(run.path)
    assert ipm.open_run().path == other.path
    assert [run.path for run in ipm.list_runs()] == [first.path, second.path, other.path]
    assert "Did you mean 'other'" in command("show", "othre").stderr
    assert "no abundance to project" in command("project").stderr


def test_labels_stay_text_in_the_page_the_terminal_and_the_tables(command, old_run):
    folder, label = old_run("cibw"), "=1+1<script>[red]$x^$[/blue]"
    Path("futures.yaml").write_text(f"'{label}': {{removals: 1, description: '<b>bold</b>'}}")
    result = command("project", "--scenarios", "futures.yaml", "--set", "projection.paths=50")
    page = (folder / "report.html").read_text()
    assert result.exit_code == 0 and label in result.stdout
    assert "=1+1&lt;script&gt;" in page and "<script" not in page and "<b>bold" not in page
    assert "&lt;b&gt;bold" in page
    assert set(pd.read_csv(folder / "projections" / "v001" / "tables" / "risk.csv")["scenario"]) == {
        f"'{label}"
    }


@pytest.mark.parametrize(
    "text",
    [
        "N: {removals: 1}",
        "scenarios: {N: {removals: 1}}",
        "name: x\nprojection: {scenarios: {N: {removals: 1}}}",
    ],
)
def test_a_scenarios_file_replaces_the_runs_own(old_run, text):
    old_run("cibw")
    Path("futures.yaml").write_text(text)
    assert set(ipm.project(scenarios="futures.yaml", overrides=["projection.paths=50"]).risk["scenario"]) == {
        "N"
    }
    Path("futures.yaml").write_text(text.replace("removals", "removal"))
    with pytest.raises(ipm.InputError, match=r"futures.yaml, line \d.*Did you mean 'removals'"):
        ipm.project(scenarios="futures.yaml")


@pytest.mark.parametrize(
    ("settings", "message"),
    [
        (["priors.K=900"], "need a new fit"),
        (["projection.paths=1000000", "projection.horizons=[1000]"], "limit"),
    ],
)
def test_a_projection_refuses_what_it_cannot_do(old_run, settings, message):
    old_run("cibw")
    with pytest.raises(ipm.InputError, match=message):
        ipm.project(overrides=settings)


@pytest.mark.parametrize(
    "example", [name for name in example_names() if not name.startswith(("narw", "linden_study"))]
)
def test_every_example_checks_out_where_it_is_copied(command, tmp_path, example):
    assert command("init", example, tmp_path).exit_code == 0
    checked = ipm.check(tmp_path / f"{example}.yaml")
    assert checked.files and all(path.is_relative_to(tmp_path) for path in checked.files.values())
    assert bool(checked.simulated) == example.endswith(("simulated", "cetacean", "pinniped"))


def test_init_overwrites_nothing(command, tmp_path):
    (tmp_path / "cibw.yaml").write_text("mine")
    assert command("init", "cibw", tmp_path).exit_code == 2
    assert [path.read_text() for path in tmp_path.iterdir()] == ["mine"]


def test_missing_noaa_files_point_to_fetch(command, tmp_path):
    ipm.init("narw", tmp_path)
    shutil.rmtree(tmp_path / "data", ignore_errors=True)
    assert "ipm fetch narw" in command("check", tmp_path / "narw.yaml").stderr


def test_the_quick_commands_import_nothing_heavy(root, tmp_path):
    """Of SciPy, `check` needs only the special functions, to hold the data against the priors."""
    script = (
        "import sys; from ipm.cli.app import app\n"
        "app(['--help'], standalone_mode=False); assert not {'pandas', 'scipy'} & set(sys.modules)\n"
        "for path in sys.argv[1:]: app(['check', path], standalone_mode=False)\n"
        "app(['runs'], standalone_mode=False)\n"
        "print('heavy:', {'jax', 'arviz', 'xarray', 'scipy.stats', 'scipy.linalg', 'matplotlib'} & set(sys.modules))"
    )
    configs = [root / "configs" / f"{name}.yaml" for name in ("cibw", "js_simulated", "hobbs_pva", "sle")]
    done = subprocess.run(
        [sys.executable, "-c", script, *configs], cwd=tmp_path, capture_output=True, text=True
    )
    assert done.stdout.endswith("heavy: set()\n"), done.stderr


@pytest.mark.parametrize("path", GENERATED)
def test_generated_files_are_current(root, path):
    assert (root / path).read_text(encoding="utf-8") == GENERATED[path](), "run `make docs`"


def test_the_schema_accepts_the_shipped_configs_and_catches_a_misspelt_key(root):
    from jsonschema import Draft202012Validator

    from ipm.config.yaml_file import read_yaml

    validator = Draft202012Validator(json.loads((root / "configs" / "schema.json").read_bytes()))
    for path in (root / "configs").glob("*.yaml"):
        validator.validate(read_yaml(path)[0])
    assert validator.is_valid({"model": {"kind": "cibw"}, "priors": {"K": 900, "P": {"sd": 1}}})
    assert not validator.is_valid({"model": {"kind": "cibw"}, "priors": {"k": 900}})
    assert validator.is_valid({"model": {"kind": "life_cycle", "year": {"caught": 0}}})
