"""Draw and count the animals for each posterior draw, in batches that bound the memory, and label it all."""

from concurrent.futures import ThreadPoolExecutor

import numpy as np

from ipm.compute.cores import available_cores
from ipm.models.jolly_seber.config import JollySeberConfig
from ipm.models.jolly_seber.data.catalogue import SEXES
from ipm.models.jolly_seber.data.records import JollySeberObservations
from ipm.models.jolly_seber.results import census
from ipm.models.jolly_seber.results.states import Survey, Values, draw_states, flattened, survey_of, weigh
from ipm.models.problems import Draws
from ipm.results import Fit, dataset

_CELLS_AT_ONCE = 1_500_000
_TESTED_DRAWS = (100, 400)  # the fewest and most that the test of heterogeneity uses
_MOST_THREADS = 4
_DIMENSIONS = {
    "survival": ("sex", "age", "interval"),
    "detection": ("sex", "year"),
    "N_last_year": ("sex", "age"),
    "survival_year_effect": ("interval",),
    "survival_year": ("later_interval",),
    "detection_year": ("later_year",),
    "calf_mortality": ("later_year",),
    "histories": ("history",),
    "p_alive": ("animal",),
    "last_known_alive": ("animal",),
    "dispersion": ("tested_draw", "dispersion_of"),
}  # all else that is not a scalar is by year


def assemble(
    config: JollySeberConfig, data: JollySeberObservations, draws: dict[str, Draws], rng: np.random.Generator
) -> Fit:
    catalogue, form, values = data.catalogue, data.form(config.model), flattened(draws[""])
    years, chains = catalogue.years, draws[""].values["outside"].shape
    survey = survey_of(data, config.model)
    drawn = _draw_all(survey, values, rng)
    observed = {"seen": np.where(catalogue.surveyed, catalogue.seen.sum(axis=0), np.nan)}
    constants = {
        "known_alive": catalogue.known_alive(),
        "p_alive": drawn.pop("times_alive").sum(axis=0) / len(drawn["N"]),
        "last_known_alive": years[catalogue.last_alive],
        "dispersion": drawn.pop("dispersion"),
        "augmentation": np.array(data.augmentation(config.model)),
        "has_deaths": np.array(int((catalogue.found | catalogue.found_late).any())),
    } | ({} if data.births is None else {"births": data.births})
    constants |= {} if data.calves is None else {"calves": data.calves}
    coords = {
        "year": years,
        "later_year": years[1:],
        "interval": years[:-1],
        "later_interval": years[1:-1],
        "sex": SEXES if form.sex_known else ("all",),
        "animal": catalogue.ids,
        "dispersion_of": ("observed", "replicated"),
    }
    sampled = {
        "posterior_predictive": {"seen": drawn.pop("seen")},
        "log_likelihood": {"histories": drawn.pop("histories")},
        "posterior": _parameters(survey, values) | drawn,
    }
    groups = {}
    for group, named in (sampled | {"observed_data": observed, "constant_data": constants}).items():
        by_draw = group in sampled
        dims = {name: _DIMENSIONS.get(name, ("year",)) for name in named if named[name].ndim > by_draw}
        if by_draw:
            named = {name: value.reshape(*chains, *value.shape[1:]) for name, value in named.items()}
        groups[group] = dataset(named, dims, coords, sampled=by_draw)
    # With an effect of its own in each year, the number seen cannot stray from its prediction.
    groups["observed_data"]["seen"].attrs |= {
        "units": "Animals",
        "checked": int(form.detection_year == "none"),
    }
    return Fit(groups)


def _draw_all(survey: Survey, values: Values, rng: np.random.Generator) -> Values:
    """By draw, but for `dispersion`, which is by tested draw, and `times_alive`, which is by batch."""
    total = len(values["outside"])
    stride = max(total // int(np.clip(total // 10, *_TESTED_DRAWS)), 1)
    rows = max(len(survey.lives.record), (30 if survey.form.ageing else 10) * len(survey.calendar.regime))
    at_once = max(_CELLS_AT_ONCE // max(rows * survey.form.nodes, 4 * survey.size), 1)
    pointwise = np.empty((total, survey.size), np.float32)

    def batch(first: int, rng: np.random.Generator) -> Values:
        draws = slice(first, first + at_once)
        weighed = weigh(survey, {name: value[draws] for name, value in values.items()})
        pointwise[draws] = weighed.log_histories
        states = draw_states(rng, survey, weighed)
        counts = census.count(rng, survey, states, weighed.rates)
        tested = range(-first % stride, len(states.entry), stride)
        return counts | {"dispersion": census.dispersion(rng, survey, states, weighed.rates, tested)}

    # Each batch has its own random numbers, so the result does not depend on the threads.
    firsts = range(0, total, at_once)
    with ThreadPoolExecutor(min(available_cores(), _MOST_THREADS)) as threads:
        batches = list(threads.map(batch, firsts, rng.spawn(len(firsts))))
    drawn = {name: np.concatenate([part.pop(name) for part in batches]) for name in list(batches[0])}
    return drawn | {"histories": pointwise}


def _parameters(survey: Survey, values: Values) -> Values:
    """The parameters, without the years that a retrospective has cut off."""
    form, length = survey.form, survey.catalogue.length
    kept = {name: values[name] for name in form.parameters()}
    if not survey.calendar.late.any():
        kept.pop("last_year_recovery", None)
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
