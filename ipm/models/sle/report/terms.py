"""Plain words for the names in this model's tables."""

from ipm.models.sle.config import SleConfig
from ipm.results import Term

_LEVELS = {
    "MNPL": "maximum net productivity level",
    "PRL": "precautionary reference level",
    "LRL": "limit reference level",
}


def terms(config: SleConfig) -> dict[str, Term]:
    growth = f"{config.projection.growth_threshold:.1%} a year"
    levels = {name: Term(f"{words.capitalize()} ({name})", "animals") for name, words in _LEVELS.items()}
    chances = {
        f"p_above_{name}": Term(f"Chance of ending above the {words}", "%") for name, words in _LEVELS.items()
    }
    return {
        "K_historical": Term("Carrying capacity before the harvest", "animals"),
        "K_current": Term("Current carrying capacity", "animals"),
        **levels,
        **chances,
        "p_below_QE": Term("Chance of ending with too few adult females", "%"),
        "minimum_mean": Term("Lowest abundance on the way, on average", "animals"),
        "change_percent": Term("Change from the first scenario, in percent"),
        "r_mean": Term("Mean growth over a generation", "% a year"),
        "p_r_above": Term(f"Chance of growing by over {growth}", "%"),
        "p_r_below": Term(f"Chance of declining by over {growth}", "%"),
        "baseline_hazard": Term("Multiplier of the baseline hazard"),
        "dystocia_hazard": Term("Multiplier of the hazard of dystocia"),
        "stage_structure": Term("Animals by stage of life and year"),
        "composition": Term("Calves per head and sex ratio, by year"),
        "final_stages": Term("Animals in each stage in the last year"),
        "survival": Term("Survival by stage of life and year"),
        "survival_by_stage": Term("Survival at low density and at historical carrying capacity"),
        "reproduction": Term("Pregnancy rate and survival of newborns, by year"),
        "hazards": Term("Hazards by cause and year"),
        "deaths": Term("Deaths by cause and year, without newborns"),
        "year_effects": Term("Year effects"),
        "scenarios": Term("The scenarios at the last horizon"),
        "fresh_and_recent": Term("The first scenario with fresh and with recent year effects"),
    }
