"""Each kind's likelihood against a sum over every path of hidden states, written from the models' definitions."""

import itertools
import math

import jax
import numpy as np
import pytest
from numpyro import handlers
from scipy.special import expit

from ipm.models.capture_recapture.data import truncate
from ipm.models.capture_recapture.data.encounters import effort_of, predictors_for
from ipm.models.capture_recapture.likelihood import log_likelihood
from ipm.models.capture_recapture.model import RecaptureSpec
from ipm.models.capture_recapture.model import model as numpyro_model
from ipm.models.capture_recapture.process.following import follow, within_primaries
from ipm.models.capture_recapture.process.rates import rates_of

T, SECONDARY = 4, [2, 3, 1, 2]
INTERVALS, FLOOD = [0.5, 2, 1, 1.5], [0.3, 1.7, -1, 2]
FORMULAS = {
    "cjs": {"survival": "~ sex * flood + tsm", "detection": "~ time + tsm"},
    "multistate": {
        "survival": "~ state + tsm",
        "detection": "~ state + flood",
        "transition": "~ 0 + state:to + time",
    },
    "popan": {"survival": "~ sex + flood", "detection": "~ time", "entry": "~ time + sex"},
    "robust_design": {
        "survival": "~ tsm",
        "detection": "~ secondary + flood + tsm",
        "recapture": "~ time",
        "leave": "~ time",
        "stay_away": "~ sex",
        "entry": "~ time + sex",
    },
    "live_dead": {
        "survival": "~ time + tsm",
        "detection": "~ flood",
        "recovery": "~ sex + flood",
        "fidelity": "~ time",
    },
}


class Animal:
    def __init__(self, kind, rng, missing=0.15):
        """A random history that is possible."""
        self.kind, self.sex, self.weight = kind, rng.choice(["F", "M"]), round(rng.normal(5, 1), 2)
        marks = "ABC" if kind == "multistate" else "1"
        length = sum(SECONDARY) if kind == "robust_design" else T
        live = [
            rng.choice([rng.choice(list(marks)), "0", "."], p=[0.45, 0.55 - missing, missing])
            for _ in range(length)
        ]
        live[rng.integers(length)] = marks[-1]
        last = max(i for i, mark in enumerate(live) if mark in marks)
        self.lost = rng.random() < 0.2
        self.died = (
            rng.integers(last, T) if kind == "live_dead" and not self.lost and rng.random() < 0.5 else None
        )
        self.ch = "".join(
            mark + str(int(t == self.died)) * (kind == "live_dead") for t, mark in enumerate(live)
        )
        if self.lost:
            live[last + 1 :] = "." * (length - last - 1)
        self.sought = "".join(self.ch[::2] if kind == "live_dead" else self.ch)
        ends = np.cumsum(SECONDARY if kind == "robust_design" else [1] * T)
        self.spans = list(itertools.pairwise([0, *ends]))
        self.marks = ["".join(live[a:b]) for a, b in self.spans]
        self.first = next(t for t, marks in enumerate(self.marks) if marks.strip("0."))


class Definition:
    """One animal's model, with the individual effect on detection at `effect`, in one class of any mixture."""

    def __init__(self, animal, coefficients, effect, mixture=1):
        self.mixture = mixture
        self.animal, self.coefficients, self.effect = animal, coefficients, effect
        self.has_entry = any(name.startswith("entry:") for name in coefficients)

    is_ever_marked = True

    def logit(self, rate, t, *more):
        animal, times = self.animal, np.cumsum([1, *INTERVALS])
        since = times[t] - times[animal.first] if self.is_ever_marked else 0
        tsm = max(lower for lower in (0, 1, 2.5) if lower <= max(since, 0))
        factors = ["(Intercept)", f"time{times[t]}", f"sex{animal.sex}", f"tsm{tsm}", *more]
        factors.append(f"mixture{self.mixture}")
        atoms = dict.fromkeys(factors, 1) | {"flood": FLOOD[t], "weight": animal.weight}
        return self.effect * (rate == "detection") + sum(
            value * math.prod(atoms.get(atom, 0) for atom in name.split(":")[1:])
            for name, value in self.coefficients.items()
            if name.startswith(f"{rate}:")
        )

    def rate(self, *place):
        return expit(self.logit(*place))

    def entry(self):
        odds = np.exp([0, *(self.logit("entry", t) for t in range(1, T))])
        return odds / odds.sum()

    def move(self, t, here, there):
        if here in ("dead", "reported"):
            return there == "dead"
        if here == "waiting":
            enters = self.entry()[t + 1] / self.entry()[t + 1 :].sum()
            return {"alive": enters, "waiting": 1 - enters}.get(there, 0)
        s = self.rate("survival", t, f"state{here}") ** INTERVALS[t]
        r = self.rate("recovery", t) if self.animal.kind == "live_dead" else 0
        if there in ("dead", "reported"):
            return (1 - s) * (r if there == "reported" else 1 - r)
        if self.animal.kind == "multistate":
            odds = {to: np.exp(self.logit("transition", t, f"state{here}", f"to{to}")) for to in "ABC"} | {
                here: 1
            }
            return s * odds[there] / sum(odds.values())
        if self.animal.kind == "robust_design":
            away = self.rate("leave" if here == "alive" else "stay_away", t)
        elif self.animal.kind == "live_dead":
            away = 1 - self.rate("fidelity", t) if here == "alive" else 1
        else:
            away = 0
        return s * {"alive": 1 - away, "away": away}.get(there, 0)

    def sees(self, t, state, marks):
        chance = 1.0
        for k, mark in enumerate(marks):
            rate = "recapture" if marks[:k].strip("0.") else "detection"
            is_there = state in ("alive", "A", "B", "C")
            p = is_there * self.rate(rate, t, f"state{state}", f"secondary{k + 1}")
            chance *= {"0": 1 - p, ".": 1}.get(mark, p * (mark in ("1", state)))
        return chance

    def chance(self, marks, died=None):
        animal, kind = self.animal, self.animal.kind
        states = {
            "multistate": [*"ABC", "dead"],
            "popan": ["waiting", "alive", "dead"],
            "live_dead": ["alive", "away", "reported", "dead"],
        }.get(kind, ["alive", "away", "dead"])
        if kind == "robust_design" and self.has_entry:
            states = ["waiting", *states]
        self.is_ever_marked = any(mark.strip("0.") for mark in marks)
        start, total = 0 if self.has_entry else animal.first, 0.0
        end = T + (kind == "live_dead")
        if animal.lost and marks is animal.marks:
            end = max(t for t in range(T) if marks[t].strip("0.")) + 1
        opening = {marks[start] if kind == "multistate" else "alive": 1.0}
        if self.has_entry:
            opening = {"alive": self.entry()[0], "waiting": 1 - self.entry()[0]}
        moves = {(t, a, b): self.move(t, a, b) for t in range(start, end - 1) for a in states for b in states}
        sights = {(t, state): self.sees(t, state, marks[t]) for t in range(T) for state in states}
        for path in itertools.product(opening, *[states] * (end - start - 1)):
            chance = opening[path[0]] * (sights[start, path[0]] if kind in ("popan", "robust_design") else 1)
            for t, (here, there) in enumerate(itertools.pairwise(path), start):
                chance *= (
                    moves[t, here, there]
                    * sights.get((t + 1, there), 1)
                    * ((there == "reported") == (t == died))
                )
            total += chance
        return total

    def ever_seen(self):
        animal = self.animal
        unseen = [
            "".join(mark if mark == "." else "0" for mark in animal.sought[a:b]) for a, b in animal.spans
        ]
        if self.has_entry:
            return 1 - self.chance(unseen)
        if animal.kind == "robust_design":
            return 1 - self.sees(animal.first, "alive", unseen[animal.first])
        return 1


def setting(study_of, kind, animals, rng, extra=None, **model):
    formulas = {rate: text + (extra or {}).get(rate, "") for rate, text in FORMULAS[kind].items()}
    rows = "".join(f"{a.ch},{-1 if a.lost else 1},{a.sex},{a.weight}\n" for a in animals)
    data = {
        "groups": ["sex"],
        "intervals": INTERVALS[: T - (kind != "live_dead")],
        "covariates": {"time": {"flood": FLOOD}, "individual": ["weight"]},
    } | ({"secondary": SECONDARY} if kind == "robust_design" else {})
    study = study_of(
        "ch,freq,sex,weight\n" + rows, {"kind": kind, "tsm_breaks": [0, 1, 2.5]} | formulas | model, data
    )
    values = {name: rng.normal(0, 0.6, (1, *value.shape)) for name, value in study.typical.items()}
    coefficients = {
        name: value
        for design in study.own_designs
        for name, value in zip(design.names, design.to_raw @ values[design.form.site][0], strict=True)
    }
    return study, values, coefficients


@pytest.mark.parametrize("kind", FORMULAS)
@pytest.mark.parametrize(
    ("extra", "missing"),
    [
        ({}, 0),
        ({}, 0.15),
        ({"survival": " + weight", "detection": " + weight:sex"}, 0.15),
        ({"detection": " + (1 | id)"}, 0.1),
    ],
    ids=["m-array", "missed", "covariates", "individual effects"],
)
def test_the_forward_pass_equals_the_sum_over_paths(study_of, kind, extra, missing):
    rng = np.random.default_rng(0)
    has_effects = "id" in extra.get("detection", "")
    animals = [Animal(kind, rng, missing) for _ in range(12 if has_effects else 50)]
    study, values, coefficients = setting(study_of, kind, animals, rng, extra)
    nodes, weights = np.polynomial.hermite_e.hermegauss(9 if has_effects else 1)
    values |= {"detection_id_sd": np.array([0.6])} if has_effects else {}
    exact = []
    for animal in animals:
        models = [Definition(animal, coefficients, 0.6 * node) for node in nodes]
        chances = [(model.chance(animal.marks, animal.died), model.ever_seen()) for model in models]
        exact.append(np.log(np.divide(*(weights @ chances))))
    tolerance = 1e-4 if has_effects else 1e-9
    np.testing.assert_allclose(study.by_history(values)[0, study.merged.history_of], exact, atol=tolerance)
    total = log_likelihood(np, study.chances(values), study.encounters)[0]
    assert total == pytest.approx(sum(exact), abs=20 * tolerance)
    if "survival" in extra:
        spec = RecaptureSpec(study.layout.traits.chain, study.forms, study.priors)

        def as_sampled(data, draw):
            sites = handlers.trace(handlers.substitute(numpyro_model, draw)).get_trace(spec, data)
            return sites["histories"]["fn"].log_factor

        draw = {name: value[0] for name, value in values.items()}
        assert jax.jit(as_sampled)(study.encounters, draw) == pytest.approx(total)


@pytest.mark.parametrize("kind", FORMULAS)
def test_a_peel_equals_a_study_that_ends_then(study_of, kind):
    rng = np.random.default_rng(1)
    animals = [Animal(kind, rng) for _ in range(120)]
    while animals[-1].first < 3:  # so that the peel has an animal to drop
        animals[-1] = Animal(kind, rng)
    whole, values, coefficients = setting(study_of, kind, animals, rng)
    ended = setting(study_of, kind, animals, rng, last_year=3)[0]
    same = {
        design.form.site: np.linalg.lstsq(design.to_raw, [coefficients[name] for name in design.names])[0][
            None
        ]
        for design in ended.own_designs
    }
    peel = truncate(None, whole, 3.5)
    assert ended.layout.occasions == 3 and len(peel.records.rows) < len(animals)
    np.testing.assert_allclose(
        peel.by_history(values)[0, peel.merged.history_of],
        ended.by_history(same)[0, ended.merged.history_of],
        atol=1e-9,
    )


@pytest.mark.parametrize("kind", FORMULAS)
def test_simulated_histories_turn_up_as_often_as_their_paths_say(study_of, kind):
    rng, copies = np.random.default_rng(2), 100_000
    animals = [Animal(kind, rng, missing=0) for _ in range(40)]
    study, values, coefficients = setting(study_of, kind, animals, rng)
    records = study.records
    for i in [i for i, animal in enumerate(animals) if not animal.lost][:6]:
        predictors = predictors_for(study.designs, records, np.array([i]))
        rates = rates_of(np, study.forms, predictors, values, {})
        effort = effort_of(study.layout, records.looked[[i]], records.reported)
        chain = study.layout.traits.chain(np, rates, effort)
        start = 0 if kind == "popan" else records.first[i]
        released = records.codes[i] * (np.arange(len(records.reported)) == start) * (kind != "popan")
        codes = follow(chain, np.tile(released[:, None], copies), rng)[1]
        is_same = (codes[start:] == records.codes[i, start:, None]).all(axis=0)
        if kind == "robust_design":
            seen = within_primaries(rates, np.tile(records.looked[i, ..., None], copies), codes > 0, rng)
            is_same &= (seen[start:] == records.seen[i, start:, :, None]).all(axis=(0, 1))
        model = Definition(animals[i], coefficients, 0)
        chance = model.chance(animals[i].marks, animals[i].died) / (
            model.ever_seen() if kind != "popan" else 1
        )
        assert abs(is_same.sum() - copies * chance) < 4 * np.sqrt(copies * chance) + 2
