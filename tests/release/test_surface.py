"""Whatever a release let a user name must still be there. Never edit a release's list to get a pass."""

from pathlib import Path

import pytest

from ipm.models import kinds
from tests.release.surface import surface

RELEASES = sorted(Path(__file__).parent.glob("*.txt"))


def lost(release):
    return sorted(set(release.read_text(encoding="utf-8").splitlines()) - surface(kinds()))


@pytest.mark.parametrize("release", RELEASES, ids=lambda path: path.stem)
def test_the_released_surface_is_whole(release):
    assert lost(release) == []


def test_a_changed_function_is_noticed(monkeypatch):
    monkeypatch.setattr("ipm.workflows.loading.check", lambda path, *, overrides=(): None)
    assert "python check positional_or_keyword 0 config" in lost(RELEASES[0])
