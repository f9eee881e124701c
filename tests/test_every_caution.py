"""The check that every caution fires must itself be able to fail."""

import pytest

from ipm.cautions import Caution
from tests.every_caution import LISTED_SUBJECTS, all_places, places_in, record_cautions

SOURCE = """
Caution.of("bias", "low" if low else "high", message)
grid.doubt(
    f"{key}_encoding", message
)
Finding.of("arrivals", observed, replicates, message)
Caution.of("bias", subject="low", message=message)
"""


def test_a_place_must_fire_itself_and_with_each_of_its_subjects():
    fired = {("bias:low", "a.py", 2), ("data:hunt_encoding", "a.py", 4), ("bias:high", "b.py", 2)}
    unfired = [str(place) for place in places_in("a.py", SOURCE) if not place.has_fired(fired)]
    assert unfired == ["a.py:2 high", "a.py:6 arrivals", "a.py:7 low"]


def test_a_caution_is_recorded_with_the_place_that_made_it(monkeypatch):
    fired = set()
    record_cautions(monkeypatch, fired)
    Caution.of("bias", "made_up", "It is too low.")
    assert {(name, file) for name, file, _ in fired if file.endswith("cautions.py")} == {
        ("bias:made_up", "ipm/cautions.py")
    }
    assert any(file == "tests/test_every_caution.py" for _, file, _ in fired)


@pytest.mark.parametrize(("key", "listed"), LISTED_SUBJECTS.items())
def test_each_list_of_subjects_still_has_its_place(key, listed):
    package, _ = key
    assert set(listed) <= {place.ending for place in all_places() if place.file.startswith(package)}
