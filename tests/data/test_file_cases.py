"""Files as people save them. Each folder of `file_cases` stands for one kind of fault, and all are made up.

A folder has a `config.yaml`, an `expect.json`, and mostly a `clean.yaml` with the same data in plain form. The verdict
`same` wants the data of the clean twin. `caution` wants a caution with all the `words`, or else a refusal with them.
`stop` wants that refusal.
"""

import json
from collections import Counter
from pathlib import Path

import numpy as np
import pytest

import ipm
from ipm.errors import InputError
from ipm.workflows.loading import load_inputs

FOLDER = Path(__file__).with_name("file_cases")
CASES = sorted(path.parent.name for path in FOLDER.glob("*/expect.json"))


def assert_same_series(found, clean):
    """The numbers in a clean twin are rounded, as a user would round them."""
    np.testing.assert_array_equal(found.years, clean.years)
    assert found.records.series.keys() == clean.records.series.keys()
    for name, series in clean.records.series.items():
        np.testing.assert_array_equal(found.records.series[name].at, series.at)
        np.testing.assert_allclose(found.records.series[name].value, series.value, rtol=1e-4)
        np.testing.assert_allclose(found.records.series[name].cv, series.cv, rtol=1e-3)
    np.testing.assert_equal(found.records.removals, clean.records.removals)


def animals(histories):
    """Count the animals that share a history and a group. Their order and their IDs make no difference to a fit."""
    parts = (
        histories.state,
        histories.dead,
        histories.missed,
        histories.factors.to_numpy(),
        histories.lost[:, None],
    )
    return Counter(zip(*(map(tuple, part.tolist()) for part in parts), strict=True))


def m_array(histories):
    """Count the releases by their occasion and that of the next sighting, which is None if there was none."""
    releases = Counter()
    for seen, is_lost in zip(histories.seen, histories.lost, strict=True):
        occasions = np.flatnonzero(seen).tolist()
        ends = occasions[1:] if is_lost else [*occasions[1:], None]
        releases.update(zip(occasions, ends, strict=False))
    del releases[histories.seen.shape[1] - 1, None]
    return releases


def assert_same_data(name):
    config, data = load_inputs(FOLDER / name / "config.yaml", ())
    _, clean_data = load_inputs(FOLDER / name / "clean.yaml", ())
    if config.model.kind == "aggregate":
        assert_same_series(data, clean_data)
        return
    summary = m_array if name.startswith("m-array") else animals
    assert summary(data.histories) == summary(clean_data.histories)
    np.testing.assert_array_equal(data.histories.intervals, clean_data.histories.intervals)


@pytest.mark.parametrize("name", CASES)
def test_a_file_is_read_right_or_cautioned_or_refused(name):
    expected = json.loads((FOLDER / name / "expect.json").read_text())
    if expected["verdict"] == "same":
        assert_same_data(name)
        return
    try:
        messages = [caution.message for caution in ipm.check(FOLDER / name / "config.yaml").cautions]
    except InputError as error:
        messages = [str(error)]
    else:
        assert expected["verdict"] == "caution"
    # The folder's own name must not supply the words.
    messages = [message.replace(str(FOLDER / name), "") for message in messages]
    assert any(all(word in message for word in expected["words"]) for message in messages), messages


@pytest.mark.parametrize("name", [name for name in CASES if (FOLDER / name / "clean.yaml").exists()])
def test_a_clean_twin_draws_no_caution(name):
    assert ipm.check(FOLDER / name / "clean.yaml").cautions == []
