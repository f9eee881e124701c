import itertools

import pytest
import yaml

import ipm
from ipm.workflows.loading import load_inputs
from tests.models.capture_recapture.made_up import TINY


@pytest.fixture
def write(tmp_path):
    """A config for these histories: the text of a MARK file or of a table, or the path of a file."""
    numbers = itertools.count()

    def config(histories, model, data=None, **sections):
        stem = tmp_path / f"study{next(numbers)}"
        if isinstance(histories, str):
            text, histories = histories, stem.with_suffix(".inp" if ";" in histories else ".csv")
            histories.write_text(text, encoding="utf-8")
        values = {"name": stem.name, "model": model, "data": {"histories": str(histories)} | (data or {})}
        stem.with_suffix(".yaml").write_text(yaml.safe_dump(values | sections), encoding="utf-8")
        return stem.with_suffix(".yaml")

    return config


@pytest.fixture
def study_of(write):
    return lambda *arguments, **sections: load_inputs(write(*arguments, **sections), ())[1]


@pytest.fixture
def simulated(tmp_path):
    """The config and study of a tiny design, with changes."""

    def inputs(kind, **changes):
        overrides = {key.replace("__", "."): value for key, value in changes.items()}
        folder = ipm.simulate(TINY / f"{kind}.yaml", overrides=overrides, runs_dir=tmp_path)
        return load_inputs(folder / "config.yaml", ())

    return inputs
