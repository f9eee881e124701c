"""Whatever a release let a user name must still be there. Never edit a release's list to get a pass."""

import re
from pathlib import Path

import pytest

import ipm
from ipm.models import get_model, kinds
from tests.release.surface import surface

RELEASES = sorted(Path(__file__).parent.glob("*.txt"))


def is_taken(line):
    """A key that once listed its words may now take any text. The word must then still pass."""
    if not (found := re.fullmatch(r"config (\w+) model\.(\w+): (\w+)", line)):
        return False
    kind, key, word = found.groups()
    try:
        get_model(kind).config_class.model_validate({"name": "a", "model": {"kind": kind, key: word}})
    except ValueError:
        return False
    return True


def lost(release):
    missing = set(release.read_text(encoding="utf-8").splitlines()) - surface(kinds())
    return sorted(line for line in missing if not is_taken(line))


@pytest.mark.parametrize("release", RELEASES, ids=lambda path: path.stem)
def test_the_released_surface_is_whole(release):
    assert lost(release) == []


def test_a_changed_function_is_noticed(monkeypatch):
    assert not is_taken("config cjs model.survival: yearly!") and not is_taken(
        "config cjs model.survive: year"
    )
    monkeypatch.setitem(vars(ipm), "check", lambda path, *, overrides=(): None)
    assert "python check positional_or_keyword 0 config" in lost(RELEASES[0])
