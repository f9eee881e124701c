"""From the sampler's draws to the labelled fit."""

import numpy as np

from ipm.models.jolly_seber import checks
from ipm.models.jolly_seber.catalogue import SEXES
from ipm.models.jolly_seber.config import JollySeberConfig
from ipm.models.jolly_seber.drawing import Values, draw_all, flattened
from ipm.models.jolly_seber.form import Form, Records
from ipm.models.problems import Draws
from ipm.models.results import Fit, dataset


def assemble(config: JollySeberConfig, data: Records, draws: Draws, rng: np.random.Generator) -> Fit:
    catalogue, form = data.catalogue, data.form(config.model)
    years, shape = catalogue.years, draws.values["outside"].shape
    values = flattened(draws)
    drawn, pointwise, alive, dispersion = draw_all(config.model, data, values, rng)
    seen = drawn.pop("seen")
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
    groups["observed_data"]["seen"].attrs["units"] = "Animals"
    warnings = [
        *data.warnings,
        *checks.augmentation_warning(config, data, drawn["never_seen"]),
        *checks.found_deaths_warning(data, drawn["survival"]),
        *checks.heterogeneity_warning(form, dispersion),
    ]
    return Fit(groups, warnings, [checks.grid_check(config, data, draws)] if form.nodes > 1 else [])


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
