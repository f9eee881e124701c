from pathlib import Path

import pytest
from hypothesis import HealthCheck, settings

from ipm.jax_setup import start_jax

ROOT = Path(__file__).parent.parent

start_jax("cpu")
settings.register_profile(
    "seeded", derandomize=True, deadline=None, database=None, suppress_health_check=[HealthCheck.too_slow]
)
settings.load_profile("seeded")


@pytest.fixture(scope="session")
def root():
    return ROOT


@pytest.fixture(scope="session")
def shared_data():
    folder = ROOT.parent / "shared" / "data"
    if not folder.is_dir():
        pytest.skip("needs other people's data in ../shared/data, which is not part of the project")
    return folder
