import shutil

import pytest

from ipm.workflows.loading import load_inputs


@pytest.fixture
def shipped(root):
    """Load the shipped config, with overrides."""
    return lambda overrides=(): load_inputs(root / "configs" / "cibw.yaml", overrides)


@pytest.fixture
def folder(root, tmp_path):
    """A minimal config beside copies of the simulated data."""
    shutil.copytree(root / "data" / "cibw_simulated", tmp_path, dirs_exist_ok=True)
    (tmp_path / "c.yaml").write_text(
        "name: stock\nmodel: {kind: cibw}\ndata: {surveys: surveys.csv, hunt: hunt.csv, histories: histories.csv}"
    )
    return tmp_path
