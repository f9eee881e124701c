import inspect
import io
import os
import shutil
from pathlib import Path

import numpy as np
import pytest
from hypothesis import HealthCheck, settings
from PIL import Image

from ipm.compute.jax_setup import start_jax
from tests.seeds.sitecustomize import shift_seeds

ROOT = Path(__file__).parent.parent
OTHER_SEED = os.environ.get("IPM_TEST_SEED")

os.environ.setdefault("IPM_CACHE_DIR", str(ROOT / ".pytest_cache" / "ipm"))
start_jax("cpu")
settings.register_profile(
    "seeded",
    derandomize=not OTHER_SEED,
    deadline=None,
    database=None,
    suppress_health_check=[HealthCheck.too_slow],
)
settings.load_profile("seeded")


def pytest_configure(config):
    """With IPM_TEST_SEED set, shift every seed: in this process, in those that it starts, and in Hypothesis."""
    if not OTHER_SEED:
        return
    config.option.hypothesis_seed = OTHER_SEED
    # A worker of pytest-xdist has inherited the path, and so has been shifted at its start.
    folder = str(ROOT / "tests" / "seeds")
    path = os.environ.get("PYTHONPATH", "")
    if folder not in path.split(os.pathsep):
        os.environ["PYTHONPATH"] = os.pathsep.join(filter(None, [folder, path]))
        shift_seeds(np.random, int(OTHER_SEED))


def pytest_report_header():
    return f"every seed is shifted by IPM_TEST_SEED={OTHER_SEED}" if OTHER_SEED else []


@pytest.fixture
def unshifted_seeds(monkeypatch):
    """Undo IPM_TEST_SEED, for a test that remakes a shipped file from the seed in its config."""
    monkeypatch.setattr(np.random, "default_rng", inspect.unwrap(np.random.default_rng))


@pytest.fixture(scope="session")
def root():
    return ROOT


@pytest.fixture(scope="session")
def shared_data():
    folder = ROOT.parent / "shared" / "data"
    if not folder.is_dir():
        pytest.skip("needs other people's data in ../shared/data, which is not part of the project")
    return folder


@pytest.fixture(scope="session")
def command():
    """Run an ipm command in this process. Returns the result, with exit_code, stdout and stderr."""
    from ipm.cli.app import app
    from typer.testing import CliRunner

    def run(*arguments):
        return CliRunner().invoke(app, list(map(str, arguments)), catch_exceptions=False)

    return run


@pytest.fixture
def no_figures(monkeypatch):
    """Drawing takes most of a small fit's time."""
    Image.new("RGB", (8, 1)).save(dot := io.BytesIO(), "png")
    monkeypatch.setattr("ipm.report.drawing.draw", lambda chart: dot.getvalue())


@pytest.fixture
def old_run(root, tmp_path, monkeypatch):
    """Copy the kept format-1 run of a kind into runs/ of a fresh working folder."""
    monkeypatch.chdir(tmp_path)
    return lambda kind: shutil.copytree(root / "tests" / "format_1" / kind, tmp_path / "runs" / kind / "v001")
