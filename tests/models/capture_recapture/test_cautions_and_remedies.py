"""Each caution fires on the fault that it is for, is silent without it, and advises nothing that the config has."""

import itertools

import numpy as np
import pytest
from scipy import optimize
from scipy.special import expit

import ipm
from ipm.models.capture_recapture import MODELS
from ipm.models.capture_recapture.results.abundance import abundances
from ipm.models.capture_recapture.results.confounding import confounding, confounding_among
from ipm.models.capture_recapture.results.remedies import for_weak_rates, remedies_for
from ipm.models.capture_recapture.results.steady_entry import bent_by_steady_entry
from ipm.workflows.loading import load_inputs
from tests.models.capture_recapture.made_up import fit_at, lives, mark_file

NO_EMIGRATION = [{"parameter": rate, "value": 0} for rate in ("leave", "stay_away")]


def p_values(fit):
    stored = fit.groups["constant_data"]
    return dict(zip(stored["goodness"].values, stored["goodness_p_value"].values, strict=True))


def assert_fires(fit, check, expected):
    """A sound study is held to a level that chance passes once in 10,000 times, so that no seed decides the test."""
    if expected:
        assert f"misfit:{check}" in {caution.id for caution in fit.cautions}
    else:
        assert p_values(fit)[check] > 1e-4


@pytest.mark.parametrize(
    ("arrivals", "is_faulty"),
    [([400, 80, 80, 80, 80, 80], False), ([400, 0, 0, 400, 0, 0], True), ([400, 170, 130, 70, 30, 0], True)],
)
def test_arrivals_that_are_not_constant_are_named(write, arrivals, is_faulty):
    rng = np.random.default_rng(0)
    seen = lives(arrivals, 0.9, rng) & (rng.random((800, 6)) < 0.6)
    config, study = load_inputs(write(mark_file(seen), {"kind": "popan"}), ())
    fit = fit_at(config, study, survival=0.9, detection=0.6, entry_coefficients=np.log(0.2))
    assert_fires(fit, "arrivals", is_faulty)


@pytest.mark.parametrize(
    ("check", "surveys", "shape", "is_faulty"),
    [
        ("within_primaries", 4, (1, 1, 1), False),
        ("within_primaries", 4, (600, 4, 1), True),
        ("heterogeneity", 2, (1, 1, 1), False),
        ("heterogeneity", 2, (600, 1, 1), True),
    ],
)
def test_animals_that_differ_in_a_robust_design_are_named(write, check, surveys, shape, is_faulty):
    rng = np.random.default_rng(0)
    detection = expit(rng.normal(0, 1.5 * is_faulty, shape))
    seen = lives([600, 0, 0, 0], 0.9, rng)[..., None] & (rng.random((600, 4, surveys)) < detection)
    model = {"kind": "robust_design", "fixed": NO_EMIGRATION}
    config, study = load_inputs(write(mark_file(seen), model, {"secondary": [surveys] * 4}), ())
    assert_fires(fit_at(config, study, survival=0.9, detection=0.5), check, is_faulty)


@pytest.mark.parametrize(("slope", "word"), [(0, None), (-1.5, "falling"), (1.5, "rising")])
def test_a_drift_in_entry_that_bends_the_trend_is_named(write, slope, word):
    """The histories turn up exactly as often as expected, and the draws are the normal form of the posterior."""
    odds = np.exp(slope * np.linspace(-0.5, 0.5, 4))
    arrivals = 4000 * np.append(1, odds / odds.sum())
    text = ""
    for history in list(itertools.product([0, 1], repeat=5))[1:]:
        first, *_, last = np.repeat(np.flatnonzero(history), 2)
        count = 0
        for start, end in itertools.product(range(first + 1), range(last, 5)):
            lifetime = 0.9 ** (end - start) * (0.1 if end < 4 else 1)
            count += (
                arrivals[start] * lifetime * 0.4 ** sum(history) * 0.6 ** (end - start + 1 - sum(history))
            )
        text += f"{''.join(map(str, history))} {round(count)};\n"
    study = load_inputs(write(text, {"kind": "popan"}), ())[1]

    def as_values(points):
        return {"survival": points[:, 0], "detection": points[:, 1], "entry_coefficients": points[:, 2:]}

    def log_likelihood(point):
        return (study.by_history(as_values(point[None])) @ np.bincount(study.merged.history_of))[0]

    best = optimize.minimize(lambda point: -log_likelihood(point), [0.9, 0.4, -1.4], method="Nelder-Mead").x
    curvature = optimize.approx_fprime(
        best, lambda point: optimize.approx_fprime(point, log_likelihood, 1e-4), 1e-4
    )
    spread = np.linalg.inv(-(curvature + curvature.T) / 2)
    values = as_values(np.random.default_rng(0).multivariate_normal(best, spread, 400))
    abundance = abundances(study, values, np.random.default_rng(0))["abundance"][:, 0]
    messages = [c.message for c in bent_by_steady_entry(study, values, abundance) if c.id == "bias:entry"]
    assert [word in message for message in messages] == [True] * bool(word)


def test_a_group_that_was_not_seen_in_a_primary_is_named(write):
    table = "ch,sex\n101101,F\n011010,F\n110100,M\n"
    data = {"secondary": [2, 2, 2], "groups": ["sex"], "first_year": 2001}
    config, study = load_inputs(write(table, {"kind": "robust_design"}, data), ())
    fit = fit_at(config, study, 0.01)
    assert "abundance[M, 2003]" in next(c.message for c in fit.cautions if c.id == "uninformed:unseen_group")
    stock = MODELS["robust_design"].report.stocks(config, fit)[0]
    assert (stock.last_year, stock.last_data_year) == (2002, 2003)


@pytest.mark.parametrize(
    ("model", "named"),
    [
        ({"kind": "cjs"}, None),
        ({"kind": "cjs", "survival": "year"}, None),
        ({"kind": "popan", "detection": "~ time"}, None),
        ({"kind": "cjs", "survival": "year", "detection": "year"}, ": survival[29]; detection[30]."),
    ],
)
def test_seeing_every_animal_every_year_confounds_nothing_more(write, model, named):
    cautions = ipm.check(write(f"{'1' * 30} 30;\n", model)).cautions
    messages = [caution.message for caution in cautions if caution.id == "uninformed:confounded"]
    assert [named in message for message in messages] == [True] * bool(named)


@pytest.mark.parametrize(
    ("model", "data", "marks"),
    [
        ({"kind": "cjs", "survival": "~ time * tsm", "detection": "year"}, {}, "01"),
        ({"kind": "popan", "survival": "year", "detection": "year", "entry": "~ time"}, {}, "01"),
        ({"kind": "multistate", "survival": "~ state * time", "detection": "~ state * time"}, {}, "012"),
        (
            {
                "kind": "robust_design",
                "survival": "year",
                "leave": "year",
                "stay_away": "leave",
                "detection": "year",
            },
            {"secondary": [2, 1, 2, 2]},
            "01",
        ),
    ],
)
def test_confounding_is_that_of_the_list_of_all_histories(study_of, model, data, marks):
    length = sum(data.get("secondary", [5]))
    every = ["".join(history) for history in itertools.product(marks, repeat=length)][1:]
    listed = study_of("".join(f"{history} 1;\n" for history in every), model, data)
    always_seen = ["0" * late + mark * (length - late) for late in range(length) for mark in marks[1:]]
    few = study_of("".join(f"{history} 1;\n" for history in always_seen), model, data)
    exact = confounding_among(listed, listed).flat
    assert exact.any() and confounding_among(few, few).flat.sum() > exact.sum()
    np.testing.assert_array_equal(confounding(few).flat, exact)


def test_a_group_marked_late_says_nothing_of_earlier_years(study_of):
    study = study_of(
        "ch,sex\n1111,F\n0011,M\n", {"kind": "cjs", "survival": "~ sex * time"}, {"groups": ["sex"]}
    )
    known = confounding(study)
    assert known.rows.table["label"][known.flat].tolist() == ["survival, M, 1", "survival, M, 2"]


@pytest.mark.parametrize("kind", ["cjs", "robust_design"])
def test_a_remedy_names_a_term_only_if_the_config_lacks_it(study_of, kind):
    data = {"secondary": [2, 2, 2]} if kind == "robust_design" else {}
    full = {"survival": "~ tsm + (1 | time)", "detection": "~ (1 | time) + (1 | id)"}
    if kind == "robust_design":
        full["recapture"] = "constant"
    advice = {
        name: " ".join(
            remedies_for(study_of("110101 2;\n011011 2;\n", {"kind": kind} | model, data).layout).values()
        )
        for name, model in {"bare": {}, "full": full}.items()
    }
    for term in ("(1 | id)", "(1 | time)", "tsm in the formula", *(["model.recapture"] if data else [])):
        assert term in advice["bare"] and term not in advice["full"]
    assert "model.leave" not in advice["bare"]


@pytest.mark.parametrize(
    ("model", "rates"),
    [
        ({"detection": "~ (1 | id)", "survival": "~ tsm"}, "survival"),
        ({"survival": "~ (1 | id)", "leave": "~ tsm"}, "leave"),
        ({"detection": "~ (1 | id)", "fixed": {"parameter": "survival", "tsm": 0, "value": 0.5}}, "survival"),
        ({"detection": "~ (1 | id)"}, None),
        ({"survival": "~ tsm"}, None),
    ],
)
def test_time_since_marking_is_cautioned_where_unmarked_animals_are_followed(write, model, rates):
    cautions = ipm.check(write(VARIED, {"kind": "robust_design"} | model, PRIMARIES)).cautions
    messages = [caution.message for caution in cautions if caution.id == "bias:tsm"]
    assert [f"affects {rates}," in message for message in messages] == [True] * bool(rates)


def test_no_remedy_leads_to_time_since_marking_in_a_model_with_entry(study_of):
    def remedies(model, data=PRIMARIES):
        return remedies_for(study_of(VARIED, {"kind": "robust_design"} | model, data).layout)

    for with_entry in (remedies({"detection": "~ (1 | id)"}), remedies({"kind": "popan"}, {})):
        assert "kind cjs" in with_entry["transience"] and "calves" in with_entry["transience"]
        assert "model.survival" not in with_entry["transience"]
    assert "take tsm out of survival" in remedies({"survival": "~ tsm"})["heterogeneity"]
    assert "tsm" not in remedies({})["heterogeneity"]


@pytest.mark.parametrize(
    ("where", "is_advised"), [({"state": "2"}, False), ({"state": "2", "occasion": 3}, True)]
)
def test_a_state_for_those_away_is_advised_only_if_there_is_none(study_of, where, is_advised):
    fixed = {"parameter": "detection", "value": 0} | where
    layout = study_of(VARIED, {"kind": "multistate", "states": ["1", "2"], "fixed": fixed}).layout
    assert ("add a state" in remedies_for(layout)["trap_dependence"]) == is_advised


@pytest.mark.parametrize(("survival", "is_cautioned"), [("constant", False), ("year", True)])
def test_confounded_entry_alone_is_no_caution_in_a_robust_design(write, survival, is_cautioned):
    histories = "".join(f"{line[:4]}..{line[:2]}{line[4:]}\n" for line in VARIED.splitlines())
    model = {"kind": "robust_design", "detection": "~ (1 | id)", "survival": survival, "fixed": NO_EMIGRATION}
    config, study = load_inputs(write(histories, model, {"secondary": [2] * 5}), ())
    reading = MODELS["robust_design"].describe(config, study)
    messages = [caution.message for caution in reading.cautions if caution.id == "uninformed:confounded"]
    assert ["survival[" in text and "model.fixed" in text for text in messages] == [True] * is_cautioned
    assert any("cannot tell apart entry[" in note for note in reading.notes) != is_cautioned


def test_a_constant_rate_is_not_told_to_be_simpler(study_of):
    structure = study_of("1101 2;\n", {"kind": "cjs", "detection": "year"}).layout.structure
    assert "(1 | time)" in for_weak_rates(structure, ["detection"])
    assert for_weak_rates(structure, ["survival"]).startswith("Add data")


VARIED = "".join(f"{number:06b} 1;\n" for number in range(1, 64))
PRIMARIES = {"secondary": [2, 2, 2]}


@pytest.mark.parametrize(
    ("histories", "model", "data", "words"),
    [
        (VARIED, {"kind": "cjs", "detection": "year"}, {}, []),
        (VARIED, {"kind": "robust_design"}, PRIMARIES, []),
        (VARIED.replace("11", "12"), {"kind": "multistate"}, {}, []),
        (VARIED, {"kind": "cjs", "survival": "~ tsm"}, {}, ["first level"]),
        (VARIED, {"kind": "popan"}, {}, ["number alive"]),
        (VARIED, {"kind": "popan"}, {"intervals": 0.1, "first_year": 2001}, ["number alive", "one season"]),
        (VARIED, {"kind": "robust_design", "detection": "~ (1 | id)"}, PRIMARIES, ["shy resident"]),
        ("1111 30;\n", {"kind": "cjs"}, {}, ["confounded"]),
    ],
)
def test_only_the_corrections_that_change_a_fit_are_listed(write, histories, model, data, words):
    corrections = MODELS[model["kind"]].corrections(*load_inputs(write(histories, model, data), ()))
    assert len(corrections) == len(words)
    assert all(word in correction.text for word, correction in zip(words, corrections, strict=True))


def test_each_kind_explains_something_of_its_own(write):
    configs = {kind: model.config_class(name="x", model={"kind": kind}) for kind, model in MODELS.items()}
    assert len({MODELS[kind].explains(config, None) for kind, config in configs.items()} - {""}) == 5
