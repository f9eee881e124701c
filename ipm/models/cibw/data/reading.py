"""What was read, assumed, ignored and doubted."""

from collections.abc import Iterator

from ipm.cautions import Caution
from ipm.models.cibw.config import CibwConfig
from ipm.models.cibw.data.reach import conflicts, has_own_hunt_priors
from ipm.models.cibw.data.sources import CibwObservations
from ipm.results import Reading

_LONG_DRIFT = 200  # years


def describe(config: CibwConfig, data: CibwObservations) -> Reading:
    assumed = {}
    cautions = [*data.cautions, *conflicts(config, data), *_long_drift(config, data)]
    curve = [year for year in config.model.curve_years if year <= data.last_year]
    if curve and not data.hunt["year"].isin(curve).any():
        assumed["hunt"] = "With no reports, it follows its priors. For no hunt, set model.hunt_curve to null."
        if not has_own_hunt_priors(config):
            cautions.append(_borrowed_hunt(curve))
    if data.surveys.empty:
        assumed["abundance"] = "With no surveys, it rests on the priors, and so do N_min and PBR."
        message = (
            "There is no survey, so abundance rests on priors.K. Add data.surveys before quoting N or PBR."
        )
        cautions.append(Caution.of("uninformed", "abundance", message))
    if not (data.recaptures or config.data.survival_estimate or config.priors.S2.is_fixed):
        assumed["survival"] = "With no histories and no estimate, it rests mostly on its prior."
    return Reading(data.notes, assumed, _unused(config, data), cautions)


def _borrowed_hunt(curve: list[int]) -> Caution:
    return Caution.of(
        "uninformed",
        "hunt",
        f"The model has a hunt from {curve[0]} to {curve[-1]}, under priors meant for Cook Inlet, and no data report "
        "one in those years. It will explain the surveys by that hunt, and it may sample very slowly. If there was "
        "none, set model.hunt_curve to null. Otherwise add the reports to data.hunt, or set priors.hunt_intercept "
        "and priors.hunt_slope.",
    )


def _long_drift(config: CibwConfig, data: CibwObservations) -> Iterator[Caution]:
    lead = data.surveys["year"].min() - data.years[0]
    if config.model.equilibrium == "printed" and lead > _LONG_DRIFT:
        yield Caution.of(
            "bias",
            "model.first_year",
            f"The population starts {lead} years before the first survey, and equation 2 as printed does not hold "
            "it at K. Rates that cannot replace it are then ruled out by that long wait, not by any data, so risks "
            "come out low, and the sampler may diverge. Start later, or set model.equilibrium: exact.",
        )


def _unused(config: CibwConfig, data: CibwObservations) -> dict[str, str]:
    structure, files = config.model, config.data.files()
    has_curve = any(year <= data.last_year for year in structure.curve_years)
    exact = structure.equilibrium == "exact"
    bounds_s0 = "S1" in (config.priors.S0.lower, config.priors.S0.upper)
    reasons = [
        (data.surveys.empty, "there are no surveys", ["priors.p_obs", "data.exclude_surveys"]),
        (data.recaptures is None, "no histories are fitted", ["priors.p_cap"]),
        ("histories" not in files, "there are no histories", ["data.first_year", "data.year_start"]),
        (data.hunt["complete"].all(), "no hunt is under-reported", ["priors.p_doc"]),
        (not has_curve, "no year lies on a hunt curve", ["priors.hunt_intercept", "priors.hunt_slope"]),
        (not has_curve, "it starts after the last year", ["model.hunt_curve"]),
        (exact, "only equation 2 has it, and model.equilibrium is exact", ["model.max_age"]),
        (exact and structure.juvenile_age == 2 and not bounds_s0, "no age survives at it", ["priors.S1"]),
        (
            True,
            "that file is not given",
            [f"data.read.{key}" for key in config.data.read.keys() - files.keys()],
        ),
    ]
    return {key: reason for applies, reason, keys in reasons if applies for key in keys}
