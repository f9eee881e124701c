import pytest

from ipm.models.configs import load_config


@pytest.fixture(scope="session")
def configured(root):
    """The shipped config, with changes by dotted key."""
    return lambda changes=None: load_config(root / "configs" / "hobbs_pva.yaml", changes or {})
