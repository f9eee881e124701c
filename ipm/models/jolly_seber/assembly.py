"""From the sampler's draws to the labelled fit."""

from collections import defaultdict
from dataclasses import replace

import numpy as np

from ipm.models.jolly_seber import census
from ipm.models.jolly_seber.catalogue import SEXES
from ipm.models.jolly_seber.config import MAX_GRID_NODES, JollySeberConfig
from ipm.models.jolly_seber.form import Form, Records
from ipm.models.jolly_seber.likelihood import TINY, Rates, calendar_of, rates_of, tables_of
from ipm.models.jolly_seber.lives import possible_lives
from ipm.models.jolly_seber.states import States, draw_states, weigh
from ipm.models.problems import Check, Draws
from ipm.models.results import Fit, dataset

GRID_TOLERANCE = 0.1  # in log-likelihood, from one posterior draw to another
_CELLS_AT_ONCE = 1_500_000
_TESTED_DRAWS = (100, 400)
_NEAR_LIMIT = 0.1  # of the empty histories left over

Values = dict[str, np.ndarray]


def assemble(config: JollySeberConfig, data: Records, draws: Draws, rng: np.random.Generator) -> Fit:
    catalogue, form = data.catalogue, data.form(config.model)
    years, shape = catalogue.years, draws.values["outside"].shape
    values = _flattened(draws)
    drawn, alive, dispersion = _draw_all(config, data, values, rng)
    seen, pointwise = drawn.pop("seen"), drawn.pop("histories")
    posterior = _parameters(form, values, len(years)) | drawn

    dims: dict[str, tuple[str, ...]] = dict.fromkeys(posterior, ("year",)) | {
        "survival": ("sex", "age", "interval"),
        "detection": ("sex", "year"),
        "N_last_year": ("sex", "age"),
        "survival_year_effect": ("interval",),
        "survival_year": ("later_interval",),
        "detection_year": ("later_year",),
    }
    if form.calf_year:
        dims["calf_mortality"] = ("later_year",)
    dims = {name: dims[name] for name, value in posterior.items() if value.ndim > 1}
    coords = {
        "year": years,
        "later_year": years[1:],
        "interval": years[:-1],
        "later_interval": years[1:-1],
        "sex": SEXES if form.sex_known else ("all",),
        "animal": catalogue.ids,
    }

    def by_chain(named: Values) -> Values:
        return {name: value.reshape(*shape, *value.shape[1:]) for name, value in named.items()}

    constants = {
        "known_alive": catalogue.known_alive(),
        "p_alive": alive,
        "last_known_alive": years[catalogue.last_alive],
        "dispersion": dispersion,
        "augmentation": data.augmentation(config.model),
    } | ({} if data.births is None else {"births": data.births})
    by_animal = dict.fromkeys(("p_alive", "last_known_alive"), ("animal",))
    yearly = dict.fromkeys(("seen", "known_alive", "births"), ("year",))
    observed = np.where(catalogue.surveyed, catalogue.seen.sum(axis=0), np.nan)
    groups = {
        "posterior": dataset(by_chain(posterior), dims, coords),
        "observed_data": dataset({"seen": observed}, yearly, coords, sampled=False),
        "posterior_predictive": dataset(by_chain({"seen": seen}), yearly, coords),
        "log_likelihood": dataset(by_chain({"histories": pointwise}), {"histories": ("history",)}, coords),
        "constant_data": dataset(
            constants,
            yearly | by_animal | {"dispersion": ("tested_draw", "dispersion_of")},
            coords | {"dispersion_of": ("observed", "replicated")},
            sampled=False,
        ),
    }
    warnings = [
        *data.warnings,
        *_augmentation_warning(config, data, drawn["never_seen"]),
        *_heterogeneity_warning(form, dispersion),
    ]
    return Fit(groups, warnings, [_grid_check(config, data, draws)] if form.nodes > 1 else [])


def _flattened(draws: Draws) -> Values:
    return {name: np.reshape(value, (-1, *value.shape[2:])) for name, value in draws.values.items()}


def _parameters(form: Form, values: Values, length: int) -> Values:
    """The parameters, without the years that a retrospective has cut off."""
    kept = {name: values[name] for name in form.parameters()}
    for rate, effects, years in (
        ("survival", form.survival_year, length - 1),
        ("detection", form.detection_year, length),
    ):
        if effects == "random":
            kept[f"{rate}_year_effect"] = values[f"{rate}_year_effect"][:, :years]
        elif effects == "fixed":
            kept[f"{rate}_year"] = values[f"{rate}_year"][:, : years - 1]
    if not form.births:
        return kept | {"entry": values["entry"][:, :length]}
    survival = values["calf_survival_by_year"][:, 1:length] if form.calf_year else values["calf_survival"]
    return kept | {"calf_mortality": 1 - survival}


def _draw_all(
    config: JollySeberConfig, data: Records, values: Values, rng: np.random.Generator
) -> tuple[Values, np.ndarray, np.ndarray]:
    """What is drawn for each draw; each animal's chance of being alive; and the test of heterogeneity."""
    catalogue, form = data.catalogue, data.form(config.model)
    length, known, empty = catalogue.length, len(catalogue), data.augmentation(config.model)
    calendar = calendar_of(catalogue.surveyed, data.regime, form)
    lives, records = possible_lives(catalogue, form, data.whole.length)
    total, sightings = len(values["outside"]), catalogue.seen.T.astype(float)
    stride = max(total // int(np.clip(total // 10, *_TESTED_DRAWS)), 1)
    at_once = max(_CELLS_AT_ONCE // max(len(lives.record) * form.nodes, 4 * (known + empty)), 1)
    pieces, alive, dispersion = defaultdict(list), np.zeros(known), []
    pointwise = np.empty((total, known + empty), np.float32)
    for first in range(0, total, at_once):
        chunk = slice(first, first + at_once)
        part = {name: value[chunk] for name, value in values.items()}
        rates = rates_of(np, form, calendar, part)
        tables = tables_of(np, calendar, rates)
        weighed, female = weigh(lives, rates, tables), part.get("proportion_female")
        states = draw_states(rng, catalogue, lives, records, empty, rates, tables, weighed, female)
        counts, detection = census.count(states, catalogue, form), census.mean_detection(rates)
        by_sex = np.arange(1 + form.sex_known) * (form.sexes - 1)
        counts |= {
            "never_seen": counts["entries"].sum(axis=1) - known,
            "seen": census.replicate_counts(rng, states, counts, catalogue, calendar, detection),
            "survival": (1 + np.tanh(rates.survival[:, by_sex, :, : length - 1] / 2)) / 2,
            "detection": np.where(catalogue.surveyed, detection[:, by_sex, :length], 0),
        }
        for name, value in counts.items():
            pieces[name].append(value)
        alive += census.alive_in_last_year(states, length)[:, :known].sum(axis=0) / total

        histories = weighed.log_probability[:, records] + rates.detection[:, :length] @ sightings
        if female is not None and form.sexes == 1:
            histories += np.log(np.column_stack([1 - female, female, np.ones_like(female)]) + TINY)[
                :, catalogue.sex
            ]
        pointwise[chunk, :known], pointwise[chunk, known:] = histories, np.log(tables.empty)[:, None]
        if len(states.sex[tested := slice(-first % stride, None, stride)]):
            some_states, some_rates = States(*(x[tested] for x in states)), Rates(*(x[tested] for x in rates))
            dispersion.append(census.dispersion(rng, some_states, catalogue, calendar, some_rates))
    drawn = {name: np.concatenate(parts) for name, parts in pieces.items()}
    return drawn | {"histories": pointwise}, alive.round(12), np.concatenate(dispersion)


def grid_error(config: JollySeberConfig, data: Records, draws: Draws, nodes: int) -> float:
    """How much the grid's error in the log-likelihood varies over the posterior, against twice the nodes.

    An error that is the same for all draws would not change the posterior.
    """
    form, values = data.form(config.model), _flattened(draws)
    by_sd = np.argsort(values["detection_individual_sd"])
    chosen = by_sd[(np.linspace(0.005, 0.995, 9) * len(by_sd)).astype(int)]
    calendar = calendar_of(data.catalogue.surveyed, data.regime, form)
    lives, records = possible_lives(data.catalogue, form, data.whole.length)

    def log_likelihood(draw: int, points: int) -> float:
        part = {name: value[draw : draw + 1] for name, value in values.items()}
        rates = rates_of(np, replace(form, nodes=points), calendar, part)
        tables = tables_of(np, calendar, rates)
        never_seen = data.augmentation(config.model) * np.log(tables.empty[0])
        return weigh(lives, rates, tables).log_probability[0, records].sum() + never_seen

    return float(np.ptp([log_likelihood(i, nodes) - log_likelihood(i, 2 * nodes - 1) for i in chosen]))


def _grid_check(config: JollySeberConfig, data: Records, draws: Draws) -> Check:
    nodes = config.model.detection.grid_nodes
    error = grid_error(config, data, draws, nodes)
    return Check(
        "Grid of individual effects",
        error <= GRID_TOLERANCE,
        f"With {nodes} nodes, the error in the log-likelihood varies by {error:.2g} between draws "
        f"(at most {GRID_TOLERANCE} wanted).",
        f"Try --set model.detection.grid_nodes={min(2 * nodes - 1, MAX_GRID_NODES)}, "
        "or a lower upper bound on priors.detection_individual_sd.",
    )


def _augmentation_warning(config: JollySeberConfig, data: Records, never_seen: np.ndarray) -> list[str]:
    empty, used = data.augmentation(config.model), int(np.quantile(never_seen, 0.99, method="higher"))
    if empty - used > max(_NEAR_LIMIT * empty, 3):
        return []
    return [
        f"The augmentation is too small: up to {used:,} of the {empty:,} empty histories were drawn as real "
        "animals, so it caps abundance, which may be too low. "
        f"Refit with --set model.augmentation={max(3 * empty, data.ample_augmentation())}."
    ]


def heterogeneity_p_value(dispersion: np.ndarray) -> float:
    return float(np.mean(dispersion[:, 1] >= dispersion[:, 0]))


def _heterogeneity_warning(form: Form, dispersion: np.ndarray) -> list[str]:
    if (p_value := heterogeneity_p_value(dispersion)) >= 0.025:
        return []
    advice = "" if form.nodes > 1 else " Refit with --set model.detection.individual=true."
    return [
        "Animals differ in how often they are resighted by more than the model allows (posterior predictive "
        f"p = {p_value:.3f}). That tends to make abundance too low.{advice}"
    ]
