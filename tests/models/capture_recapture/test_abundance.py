"""Abundance in the models with entry, against sums over every path and against animals whose number is known."""

import itertools

import numpy as np
import pytest
from scipy import stats
from scipy.special import expit

from ipm.models.capture_recapture.results.abundance import abundances
from tests.models.capture_recapture.made_up import lives, mark_file
from tests.models.capture_recapture.mark_studies import maximum

SURVIVAL, LOGIT, SD, LEAVE, STAY_AWAY = 0.7, -0.4, 1.2, 0.3, 0.6
ENTRY = np.array([2, 1, 1]) / 4
NODES, WEIGHTS = np.polynomial.hermite_e.hermegauss(21)


def path_chance(path, leave):
    chance = {"here": ENTRY[0], "waiting": 1 - ENTRY[0]}.get(path[0], 0)
    for t, (now, then) in enumerate(itertools.pairwise(path), start=1):
        enters = ENTRY[t] / ENTRY[t:].sum()
        away = leave if now == "here" else STAY_AWAY
        moves = {
            "waiting": {"here": enters, "waiting": 1 - enters},
            "dead": {"dead": 1},
        }.get(now, {"here": SURVIVAL * (1 - away), "away": SURVIVAL * away, "dead": 1 - SURVIVAL})
        chance *= moves.get(then, 0)
    return chance


def chances(history, leave, sd):
    """Return the chance of a history, and by occasion that of the history with the animal present."""
    seen = np.array(list(history), int).reshape(3, -1)
    detection = expit(LOGIT + sd * NODES)[:, None, None]
    total, present = 0.0, np.zeros(3)
    for path in itertools.product(["here", "away", "waiting", "dead"], repeat=3):
        is_here = np.array(path) == "here"
        p = detection * is_here[:, None]
        chance = path_chance(path, leave) * np.average(
            np.where(seen, p, 1 - p).prod(axis=(1, 2)), weights=WEIGHTS
        )
        total += chance
        present += chance * is_here
    return total, present


@pytest.mark.parametrize(
    ("kind", "sd", "histories"),
    [
        ("popan", 0, {"100": 4, "101": 2, "001": 3, "010": 1}),
        ("popan", SD, {"100": 4, "101": 2, "001": 3, "111": 1}),
        ("robust_design", SD, {"110000": 3, "100001": 2, "000010": 3, "001100": 2}),
    ],
)
def test_the_number_present_has_its_exact_distribution(study_of, kind, sd, histories):
    model = {"kind": kind, "detection": "~ (1 | id)" if sd else "constant", "entry": "constant"}
    text = "".join(f"{history} {count};\n" for history, count in histories.items())
    study = study_of(text, model, {"secondary": [2, 2, 2]} if kind == "robust_design" else {})
    truth = {"survival": SURVIVAL, "detection": expit(LOGIT), "detection_coefficients": LOGIT}
    truth |= {
        "detection_id_sd": sd,
        "entry_coefficients": np.log(0.5),
        "leave": LEAVE,
        "stay_away": STAY_AWAY,
    }
    values = {name: np.full((5000, *value.shape), truth[name]) for name, value in study.typical.items()}
    drawn = abundances(study, values, np.random.default_rng(0))["abundance"][:, 0]
    expected = abundances(study, {name: value[:1] for name, value in values.items()}, None)["abundance"][0, 0]

    leave = LEAVE if kind == "robust_design" else 0
    never, unseen = chances("0" * len(next(iter(histories))), leave, sd)
    sizes = np.arange(150)
    for t in range(3):
        exact = stats.nbinom.pmf(sizes, sum(histories.values()), (1 - never) / (1 - never + unseen[t]))
        for history, count in histories.items():
            total, present = chances(history, leave, sd)
            exact = np.convolve(exact, stats.binom.pmf(range(count + 1), count, min(present[t] / total, 1)))
        exact = exact[: len(sizes)]
        assert expected[t] == pytest.approx(sizes @ exact, rel=1e-4)
        assert np.abs((drawn[:, t, None] <= sizes).mean(axis=0) - exact.cumsum()).max() < 0.035


@pytest.mark.parametrize("detection", ["constant", "~ weight + (1 | id)"])
def test_no_draw_is_below_the_number_seen_or_above_the_superpopulation(study_of, detection):
    rng = np.random.default_rng(0)
    seen = lives([20, 3, 0, 9, 2], 0.8, rng) & (rng.random((34, 5)) < 0.95)
    seen = seen[seen.any(axis=1)]
    rows = [
        f"{''.join(map(str, row.astype(int)))},{rng.choice([1, 1, 1, -1])},{'FM'[i % 2]},{i % 7}\n"
        for i, row in enumerate(seen)
    ]
    data = {"groups": ["sex"], "covariates": {"individual": ["weight"]}}
    study = study_of("ch,freq,sex,weight\n" + "".join(rows), {"kind": "popan", "detection": detection}, data)
    values = {name: rng.uniform(0.01, 0.99, (100, *value.shape)) for name, value in study.typical.items()}
    counts = abundances(study, values, rng)
    assert (counts["abundance"] >= [seen[::2].sum(axis=0), seen[1::2].sum(axis=0)]).all()
    assert (counts["abundance"] <= counts["superpopulation"][..., None]).all()
    assert (counts["abundance"] % 1 == 0).all()


@pytest.mark.parametrize(("kind", "surveys"), [("robust_design", 2), ("popan", 1)])
def test_shy_residents_are_not_taken_for_newcomers(study_of, kind, surveys):
    rng = np.random.default_rng(0)
    alive = lives([60_000, *[3000] * 4], 0.95, rng)
    detection = expit(rng.normal(-0.5, 1.2, (len(alive), 1, 1)))
    seen = alive[..., None] & (rng.random((*alive.shape, surveys)) < detection)
    model = {"kind": kind, "detection": "~ (1 | id)", "entry": "constant"}
    data = {}
    if kind == "robust_design":
        model["fixed"] = [{"parameter": rate, "value": 0} for rate in ("leave", "stay_away")]
        data["secondary"] = [surveys] * 5
    estimates = maximum(study_of(mark_file(seen), model, data), full=False)[1]
    np.testing.assert_allclose(
        [estimates[f"abundance, {t}"] for t in range(1, 6)], alive.sum(axis=0), rtol=0.03
    )


def test_fits_with_and_without_individual_effects_explain_the_same_data(study_of):
    text, data = "110000 3;\n100001 2;\n000010 3;\n001110 2;\n", {"secondary": [2, 2, 2]}
    alike = study_of(text, {"kind": "robust_design", "detection": "~ 1 + (1 | time)"}, data)
    varied = study_of(text, {"kind": "robust_design", "detection": "~ (1 | time) + (1 | id)"}, data)
    values = {name: value[None] for name, value in varied.typical.items()} | {"detection_id_sd": np.zeros(1)}
    np.testing.assert_allclose(varied.pointwise(values), alike.pointwise(values))
    assert (varied.by_history(values) < varied.pointwise(values)).all()


@pytest.mark.parametrize(
    ("model", "distinct"),
    [({}, 3), ({"detection": "~ secondary"}, 4), ({"recapture": "constant"}, 4)],
)
def test_the_order_within_a_primary_is_ignored_only_where_it_cannot_matter(study_of, model, distinct):
    study = study_of(
        "1010 1;\n0101 1;\n1010 -1;\n1001 -1;\n", {"kind": "robust_design"} | model, {"secondary": [2, 2]}
    )
    assert len(set(study.merged.history_of)) == distinct
