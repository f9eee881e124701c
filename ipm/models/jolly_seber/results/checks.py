"""Checks after the fit: the grid, the augmentation, the last year, and how well the histories fit."""

from dataclasses import replace

import numpy as np

from ipm.cautions import Caution
from ipm.models.jolly_seber.config import MAX_GRID_NODES, JollySeberConfig
from ipm.models.jolly_seber.data.records import JollySeberObservations
from ipm.models.jolly_seber.results import goodness
from ipm.models.jolly_seber.results.census import is_loose
from ipm.models.jolly_seber.results.states import Values, flattened, survey_of, weigh
from ipm.models.problems import Draws
from ipm.results import Check, Fit
from ipm.results.summaries import in_words

GRID_TOLERANCE = 0.1  # in log-likelihood, from one posterior draw to another
_NEAR_LIMIT = 0.1  # of the empty histories left over


def review(config: JollySeberConfig, data: JollySeberObservations, draws: dict[str, Draws], fit: Fit) -> None:
    survey, values = survey_of(data, config.model), flattened(draws[""])
    rng, constants = np.random.default_rng([config.sampler.seed, 5]), fit.groups["constant_data"]
    replicated = goodness.histories_against_replicates(config.model, survey, values, rng)
    fit.groups["constant_data"] = constants.merge(replicated.dataset())
    fit.cautions += augmentation_caution(config, data, fit.flat("never_seen"))
    fit.cautions += last_year_caution(config, data, fit.flat("N"))
    fit.cautions += last_deaths_caution(config, data, fit.flat("survival"))
    fit.cautions += replicated.cautions
    if "misfit:heterogeneity" not in {caution.id for caution in replicated.cautions}:
        fit.cautions += dispersion_caution(config, constants["dispersion"].values)
    fit.cautions += goodness.newcomers_caution(survey, values, rng) if survey.form.births else []
    fit.checks += [grid_check(config, data, values)] if survey.form.nodes > 1 else []


def grid_error(config: JollySeberConfig, data: JollySeberObservations, values: Values, nodes: int) -> float:
    """How much the grid's error in the log-likelihood varies over the posterior, against twice the nodes.

    An error that is the same for all draws would not change the posterior.
    """
    survey, by_sd = survey_of(data, config.model), np.argsort(values["detection_individual_sd"])
    chosen = by_sd[(np.linspace(0.005, 0.995, 9) * len(by_sd)).astype(int)]

    def log_likelihood(draw: int, points: int) -> float:
        part = {name: value[draw : draw + 1] for name, value in values.items()}
        return weigh(survey._replace(form=replace(survey.form, nodes=points)), part).log_histories.sum()

    return float(np.ptp([log_likelihood(i, nodes) - log_likelihood(i, 2 * nodes - 1) for i in chosen]))


def refine(
    config: JollySeberConfig, data: JollySeberObservations, draws: dict[str, Draws]
) -> JollySeberConfig | None:
    """The config with a grid fine enough for these draws, if its own is not."""
    model, nodes, values = config.model, config.model.detection.grid_nodes, flattened(draws[""])
    if not model.detection.individual:
        return None
    while nodes < MAX_GRID_NODES and grid_error(config, data, values, nodes) > GRID_TOLERANCE:
        nodes = min(2 * nodes - 1, MAX_GRID_NODES)
    if nodes == model.detection.grid_nodes:
        return None
    detection = model.detection.model_copy(update={"grid_nodes": nodes})
    return config.model_copy(update={"model": model.model_copy(update={"detection": detection})})


def grid_check(config: JollySeberConfig, data: JollySeberObservations, values: Values) -> Check:
    nodes = config.model.detection.grid_nodes
    error = grid_error(config, data, values, nodes)
    advice = "Try a lower upper bound on priors.detection_individual_sd"
    if nodes < MAX_GRID_NODES:
        advice += f", or --set model.detection.grid_nodes={min(2 * nodes - 1, MAX_GRID_NODES)}"
    return Check(
        "Grid of individual effects",
        error <= GRID_TOLERANCE,
        f"With {nodes} nodes, the error in the log-likelihood varies by {error:.2g} between draws "
        f"(at most {GRID_TOLERANCE} wanted).",
        f"{advice}.",
    )


def augmentation_caution(
    config: JollySeberConfig, data: JollySeberObservations, never_seen: np.ndarray
) -> list[Caution]:
    empty, used = data.augmentation(config.model), int(np.quantile(never_seen, 0.99, method="higher"))
    if empty - used > max(_NEAR_LIMIT * empty, 3):
        return []
    message = (
        f"The augmentation is too small: up to {used:,} of the {empty:,} empty histories were drawn as real "
        "animals, so it caps abundance, which may be too low. "
        f"Refit with --set model.augmentation={max(3 * empty, data.ample_augmentation())}."
    )
    return [Caution.of("prior_bound", "augmentation", message)]


def last_year_caution(
    config: JollySeberConfig, data: JollySeberObservations, abundance: np.ndarray
) -> list[Caution]:
    """The last sightings tell only the product of the last survival and the last detection."""
    model, year = config.model, data.catalogue.years[-1]
    if model.last_year_confounded:
        consequence = (
            f"So the headlines end in {year - 1}. Use model.survival.year: random to estimate {year}."
        )
    elif "none" not in (model.survival.year, model.detection.year) and is_loose(abundance)[-1]:
        mend = "Try model.random_years: symmetric, or quote" if model.random_years == "noaa" else "Quote"
        consequence = f"It is {in_words(abundance[:, -1])}. {mend} {year - 1} beside it."
    else:
        return []
    message = (
        f"The sightings cannot separate survival into {year} from detection in {year}, so abundance in that year "
        f"rests on the priors of the year effects. {consequence}"
    )
    return [Caution.of("uninformed", "last_year", message)]


def last_deaths_caution(
    config: JollySeberConfig, data: JollySeberObservations, survival: np.ndarray
) -> list[Caution]:
    """Where sightings cannot tell the last survival from the last detection, a few carcasses decide it."""
    catalogue = data.catalogue
    found = int(((catalogue.latest_alive == catalogue.length - 2) & ~catalogue.removed).sum())
    spread = survival[:, 0, -1].std(axis=0)
    if config.model.found_deaths != "known" or not found or spread[-1] <= 2 * np.median(spread[:-1]):
        return []
    message = (
        f"Abundance in {catalogue.years[-1]} may be too low. The sightings say little about survival into that "
        f"year, so the deaths known since the year before ({found}) pull it down: the model does not allow for "
        "the chance of finding a carcass. Compare with --set model.found_deaths=recovery."
    )
    return [Caution.of("bias", "last_deaths", message)]


def dispersion_caution(config: JollySeberConfig, dispersion: np.ndarray) -> list[Caution]:
    """Test for heterogeneity among all animals, where the check of the histories has only those that were seen."""
    if (p_value := np.mean(dispersion[:, 1] >= dispersion[:, 0])) >= 0.025:
        return []
    message = (
        "Animals differ in how often they are resighted by more than the model allows (posterior predictive "
        f"p = {p_value:.3f}). That tends to make abundance too low. {goodness.remedies(config.model)['heterogeneity']}"
    )
    return [Caution.of("misfit", "heterogeneity", message)]
