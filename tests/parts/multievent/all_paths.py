"""The chance of a history as a plain sum over every path of states. It shares no code with the likelihood."""

import itertools

import numpy as np

from ipm.config.reading import ReadOptions, Source
from ipm.parts.histories.multievent import read_marks

FIRST_YEAR = 2001
DEAD = "dead"


def history_chance(design, values, key, history, *, lost=False):
    """`history` is text such as "01.20D", with a character for each of the years of `values`."""
    first = next(t for t, code in enumerate(history) if code not in "0.")
    last = max(t for t, code in enumerate(history) if code not in "0.") if lost else len(history) - 1
    total = 0.0
    for path in itertools.product([*design.states, DEAD], repeat=last - first + 1):
        chance = first_chance(design, values, key, history[first], path[0], first)
        for t, (state, following) in enumerate(itertools.pairwise(path), start=first):
            if chance:
                chance *= step_chance(design, values, t, state, following, history[t + 1])
        total += chance
    return total


def chances_of(design, values, role, owner, t):
    return {
        (chance.code, chance.target): by_year[t if len(by_year) > 1 else 0]
        for chance, by_year in zip(design.chances, values, strict=True)
        if (chance.role, chance.owner) == (role, owner)
    }


def first_chance(design, values, key, code, state, t):
    shares = chances_of(design, values, "first", key, t)
    shares |= {(first_code, first): 1.0 for file, first_code, first in design.first if file == key}
    if code not in {first_code for first_code, _ in shares}:
        code = ""
    return shares.get((code, state), 0.0)


def step_chance(design, values, t, state, following, code):
    """The chance of one move from year t, and of the code in the next year."""
    if state == DEAD:
        return float(following == DEAD and code in "0.")
    onward = chances_of(design, values, "to", state, t)
    if following == DEAD:
        moving = 1 - sum(onward.values())
        recorded = chances_of(design, values, "found", state, t)
    else:
        moving = onward.get(("", following), 0.0)
        recorded = chances_of(design, values, "seen", following, t + 1)
    if code == ".":
        return moving
    if code == "0":
        return moving * (1 - sum(recorded.values()))
    return moving * recorded.get(("", code), 0.0)


def random_values(design, years, rng, *, constant=0.3):
    """Draw chances whose sums are allowed. Each state's chances of one role are all constant or all by year."""
    groups = {}
    for chance in design.chances:
        groups.setdefault((chance.role, chance.owner, chance.code), []).append(chance)
    values = {}
    for (role, _, _), members in groups.items():
        length = 1 if rng.random() < constant else years
        weights = [3.0] * len(members) + ([] if role == "first" else [2.0])
        values |= dict(zip(members, rng.dirichlet(weights, length).T, strict=False))
    return [values[chance] for chance in design.chances]


def source_of(folder, key, histories, first_year=FIRST_YEAR, **options):
    """Write histories as a table by year. One that ends in "-" is lost on capture."""
    years = np.arange(len(histories[0].rstrip("-"))) + first_year
    rows = [",".join([*history.rstrip("-"), "-1" if history.endswith("-") else "1"]) for history in histories]
    path = folder / f"{key}.csv"
    path.write_text("\n".join([",".join([*map(str, years), "freq"]), *rows]) + "\n")
    return Source(path, f"histories.{key}", ReadOptions(**options))


def marks_of(folder, design, histories, **options):
    """Read the histories as the file "a", in a model that has the same years."""
    years = len(histories[0].rstrip("-"))
    source = source_of(folder, "a", histories, **options)
    return read_marks(design, {"a": source}, FIRST_YEAR, FIRST_YEAR + years - 1)


def total(design, values, histories, key="a"):
    chances = [
        history_chance(design, values, key, history.rstrip("-"), lost=history.endswith("-"))
        for history in histories
    ]
    return np.log(chances).sum()
