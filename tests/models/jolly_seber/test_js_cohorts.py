"""Catalogues whose ageing changes over the years, or that list calves which were never seen."""

import re

import numpy as np
import pytest

from ipm.models.jolly_seber import MODEL
from ipm.models.jolly_seber.data.cohorts import years_aged
from tests.models.jolly_seber import test_js_ageing
from tests.models.jolly_seber.test_js_ageing import CATALOGUES, YEARS, files_of, fitted_error, records_of


def unaged(cohorts, share=1.0):
    """Give a change that clears the years of birth of a share of these cohorts."""

    def change(records):
        chosen = np.random.default_rng(1).random(len(records)) < share
        records[np.isin(records[:, -1], cohorts) & chosen, -1] = 0
        return records

    return change


def with_unseen(birth, count):
    """Give a change that lists calves which were never seen."""
    return lambda records: np.vstack([records, np.tile([0] * len(YEARS) + [birth], (count, 1))])


def loaded(load_files, change, settings=None, catalogue="seen_as_calves", scale=10):
    return load_files(settings, **files_of(change(records_of(catalogue, scale)), scale))


def caution_ids(config, data):
    return [caution.id for caution in MODEL.describe(config, data).cautions]


@pytest.mark.parametrize("entry", ["births", "free"])
@pytest.mark.parametrize("cohorts", [[2002], [2002, 2003, 2004], [2004], [2005, 2006, 2007]], ids=str)
def test_ageing_may_start_late_pause_or_stop(load_files, cohorts, entry):
    error = fitted_error(load_files, "seen_as_calves", {"model.entry": entry}, change=unaged(cohorts))
    assert abs(error) < 0.015


def test_the_cohorts_that_were_not_aged_are_named(load_files):
    config, data = loaded(load_files, unaged([2002, 2003]))
    assert re.search(r"known to be born in 2002\D+2003, so", str(MODEL.describe(config, data)))
    assert "bias:ageing_changed" not in caution_ids(config, data)


def test_a_small_cohort_may_have_no_aged_calf_by_chance(load_files):
    """About one calf of 2003 is expected to be seen, among a dozen in all."""
    _, data = loaded(load_files, unaged([2003]), scale=200)
    assert years_aged(data, calves_identified=False)[1:-1].all()


@pytest.mark.parametrize("entry", ["births", "free"])
def test_a_cohort_that_was_partly_aged_is_cautioned(load_files, entry):
    partly = loaded(load_files, unaged([2002, 2003, 2004], share=0.85), {"model.entry": entry})
    assert "bias:ageing_changed" in caution_ids(*partly)


@pytest.mark.parametrize("entry", ["births", "free"])
@pytest.mark.parametrize("catalogue", CATALOGUES)
def test_steady_ageing_is_not_cautioned(load_files, catalogue, entry, monkeypatch):
    """With free entry, births that swing sevenfold would look like a change in ageing, so they are even there."""
    if entry == "free":
        monkeypatch.setattr(test_js_ageing, "BIRTHS", np.array([0] + [1000] * 7))
    steady = loaded(load_files, unaged([]), {"model.entry": entry}, catalogue)
    assert "bias:ageing_changed" not in caution_ids(*steady)


@pytest.mark.parametrize(
    ("catalogue", "birth", "count"), [("seen_as_calves", 2008, 900), ("all_calves", 2003, 1)]
)
@pytest.mark.parametrize("entry", ["births", "free"])
def test_listing_calves_that_were_never_seen_changes_nothing(load_files, catalogue, birth, count, entry):
    settings = {"model.entry": entry}
    error = fitted_error(load_files, catalogue, settings, change=with_unseen(birth, count))
    assert error == pytest.approx(fitted_error(load_files, catalogue, settings), abs=1e-4)


@pytest.mark.parametrize(("ageing", "left_out"), [("estimated", True), ("at_random", False)])
def test_a_calf_that_is_left_out_has_a_note_and_a_correction(load_files, ageing, left_out):
    config, data = loaded(load_files, with_unseen(2003, 1), {"model.ageing": ageing}, "no_ages")
    assert any("Left out 1 animal never seen" in note for note in data.notes) == left_out
    assert bool(MODEL.corrections(config, data)) == left_out
