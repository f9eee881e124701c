from types import SimpleNamespace

import pytest

from ipm import cli


@pytest.mark.parametrize(
    ("xarray", "hidden"), [("2025.10.1", True), ("2026.9.0", True), ("2026.12.0", False)]
)
def test_dask_is_hidden_only_from_an_xarray_that_would_import_it(monkeypatch, xarray, hidden):
    monkeypatch.setattr(cli, "metadata", SimpleNamespace(version=lambda name: xarray))
    monkeypatch.setattr(cli, "sys", SimpleNamespace(modules={}))
    cli._hide_dask()
    assert ("dask" in cli.sys.modules) == hidden
