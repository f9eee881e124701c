import shutil

import pytest

import ipm


@pytest.fixture(scope="session")
def simulated(tmp_path_factory):
    """A small capture-recapture data set, with the config that fits it."""
    folder = tmp_path_factory.mktemp("simulated")
    (folder / "design.yaml").write_text("name: birds\nmodel: {kind: cjs}\nsampler: {warmup: 200, draws: 600}")
    return ipm.simulate(folder / "design.yaml", folder / "data")


@pytest.fixture
def config(simulated, tmp_path, monkeypatch):
    """A copy of that config and its data, in a fresh working folder."""
    shutil.copytree(simulated, tmp_path, dirs_exist_ok=True)
    monkeypatch.chdir(tmp_path)
    return tmp_path / "config.yaml"
