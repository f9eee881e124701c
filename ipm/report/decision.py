"""A decision in sentences, and its figure."""

import numpy as np

from ipm.config import Goal, Scenario
from ipm.parts.futures.scenario import REMOVAL_KEYS, CommonScenario
from ipm.projection.decision import Decision, Search
from ipm.projection.risk import estimate
from ipm.report.glossary import Glossary, in_sentence
from ipm.report.numbers import rounded, with_error
from ipm.report.risk_words import is_percent
from ipm.results.charts import Band, Chart, Layer, Panel, Points

_MOST_PANELS = 24


def goal_in_words(goal: Goal, glossary: Glossary) -> str:
    side = "at least" if goal.at_most is None else "at most"
    limit = f"{100 * goal.limit:g}%" if is_percent(goal.measure, glossary) else f"{goal.limit:,.10g}"
    measure = glossary[goal.measure]
    unit = measure.unit.removeprefix("%").strip()
    return (
        f"Goal: the {in_sentence(measure.words)} in {goal.years} years is {side} {limit} {unit}".strip() + "."
    )


def answers(decision: Decision, glossary: Glossary) -> list[str]:
    """A sentence or two for each search, naming the scenarios that share it."""
    sentences = [
        f"Scenario{'s' * (', ' in names)} {names}: {_answer(search, decision.setting, glossary)}"
        for names, search in _named(decision).items()
    ]
    return sentences + [f"Scenario {name} was not searched: {why}." for name, why in decision.refused.items()]


def _named(decision: Decision) -> dict[str, Search]:
    searches = decision.searches
    return {
        ", ".join(name for name in searches if searches[name] is search): search
        for search in searches.values()
    }


def _answer(search: Search, setting: str, glossary: Glossary) -> str:
    term = glossary[setting]
    (value, achieved, error) = search.answer
    name = in_sentence(term.words) if setting in glossary.terms else setting
    name = f"a {name}" if name.startswith("multiplier") else name
    percent = glossary.is_percent(setting)

    def amount(number: float) -> str:
        text = f"{100 * number:.10g}{term.unit}" if percent else f"{number:,.10g} {term.unit}"
        return text.strip()

    measured = with_error(achieved, error, is_percent(search.goal.measure, glossary))
    whole = f"from {amount(search.values.min()).split()[0]} to {amount(search.values.max())}"
    if search.edge is None:
        text = f"no value of {name} {whole} meets the goal. The nearest, {amount(value)}, gives {measured}."
    elif search.edge == len(search.values) - 1:
        text = (
            f"the goal is still met at the end of the range: {name} of {amount(value)} gives {measured}. "
            "Widen the range to find the limit."
        )
    else:
        bound = "at most" if search.values[0] < search.values[-1] else "at least"
        text = f"the goal is met with {name} of {bound} {amount(value)}, which gives {measured}."
    if others := _other_removals(search.scenario, setting):
        text += f" That is on top of the removals from the scenario's {' and '.join(others)}."
    if not search.is_monotone:
        text += f" The response is not monotone: it both rises and falls {whole}, so read the figure first."
    elif not search.has_effect:
        text += f" In the scan, {name} had no effect on this measure."
    return text


def _other_removals(scenario: Scenario, setting: str) -> list[str]:
    """Name the other keys by which a scenario removes animals, if `setting` is such a key. They are all added up."""
    if setting not in REMOVAL_KEYS or not isinstance(scenario, CommonScenario):
        return []
    return [key for key in REMOVAL_KEYS if key != setting and np.any(getattr(scenario, key))]


def decision_chart(decision: Decision, glossary: Glossary) -> Chart:
    goal = decision.goal
    scale = 100 if is_percent(goal.measure, glossary) else 1
    across = 100 if glossary.is_percent(decision.setting) else 1
    measure = glossary[goal.measure]
    y_label = f"{measure.words} in {goal.years} years ({measure.unit or '%' * (scale > 1)})".removesuffix(
        " ()"
    )
    panels = []
    for names, search in _named(decision).items():
        scanned = sorted(search.scanned, key=lambda i: search.values[i])
        middle, error = scale * np.transpose([estimate(goal.measure, search.scanned[i]) for i in scanned])
        ends = np.clip(
            [middle - 2 * error, middle + 2 * error],
            *(0, 100) if goal.measure[:2] == "p_" else (-np.inf, np.inf),
        )
        layers: list[Layer] = [Band(across * search.values[scanned], middle, ends[0], ends[1], "Scan", 0)]
        if search.edge is not None:
            value, achieved, _ = search.answer
            layers.append(Points([across * value], [scale * achieved], label="Answer", colour=1))
        panels.append(
            Panel(layers, glossary.label(decision.setting), y_label, names, {"Goal": scale * goal.limit})
        )
    search = next(iter(decision.searches.values()))
    few, every = (len(next(iter(results.values()))) for results in (search.scanned, search.tried))
    step = rounded(across * abs(search.values[1] - search.values[0])) if len(search.values) > 1 else "1"
    caption = (
        f"The measure against the setting, with the goal marked. The line is a scan with {few:,} futures, and its "
        f"band twice the Monte Carlo error. The answer is found with {every:,} futures, in steps of {step}."
    )
    return Chart("decision", caption, panels[:_MOST_PANELS], shared_y=True)
