"""Plain words for the machine names of quantities, tables and columns."""

import re
from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import Self

from ipm.config import Config
from ipm.config.schema import IUCN_DECLINES
from ipm.models.configs import model_of
from ipm.results import Term

_COMMON = {
    "N": Term("Abundance", "animals"),
    "N_min": Term("Minimum abundance, N_min", "animals"),
    "N_lowest": Term("Lowest abundance", "animals"),
    "PBR": Term("Potential biological removal, PBR", "animals a year"),
    "K": Term("Carrying capacity, K", "animals"),
    "MNPL": Term("Maximum net productivity level, MNPL", "animals"),
    "depletion": Term("Abundance against carrying capacity", "% of K"),
    "trend": Term("Recent trend", "% a year"),
    "growth": Term("Growth", "% a year"),
    "r_max": Term("Highest rate of increase", "% a year"),
    "removals": Term("Removals", "animals a year"),
    "removal_rate": Term("Share removed each year", "%"),
    "pbr_multiple": Term("Removals as a multiple of PBR"),
    "mortality_scale": Term("Multiplier of mortality"),
    "fecundity_scale": Term("Multiplier of fecundity"),
    "p_decline": Term("Chance of a decline", "%"),
    **{f"p_decline_{fall}": Term(f"Chance of a fall of {fall}% or more", "%") for fall in IUCN_DECLINES},
    "p_extinct": Term("Chance of extinction", "%"),
    "p_quasi_extinct": Term("Chance of quasi-extinction", "%"),
    "p_recovered": Term("Chance of being above the target", "%"),
    "p_recovered_by": Term("Chance of having reached the target", "%"),
    "abundance_mean": Term("Mean abundance", "animals"),
    "abundance_median": Term("Median abundance", "animals"),
    "growth_mean": Term("Mean growth", "% a year"),
    "growth_median": Term("Median growth", "% a year"),
    "from_year": Term("From"),
    "to_year": Term("To"),
    "id": Term("Animal"),
    "sd": Term("SD"),
    "se": Term("SE"),
    "mc_se": Term("Monte Carlo error"),
    "ess_bulk": Term("Bulk ESS"),
    "ess_tail": Term("Tail ESS"),
    "r_hat": Term("R-hat"),
    "p_value": Term("p-value"),
    "inside_95": Term("Inside 95% interval", "%"),
    "m_array": Term("Time until seen again, the m-array"),
    "leave_one_out": Term("Each point left out"),
    "weight": Term("Weight", "%"),
    "elpd": Term("ELPD"),
    "pareto_k": Term("Pareto k"),
    "high_pareto_k": Term("Unreliable points"),
    "full_median": Term("Median with all data"),
    "relative_difference": Term("Difference", "%"),
    "shift_in_sd": Term("Shift in SDs"),
    "p_loo": Term("Effective parameters"),
    "looic": Term("LOOIC"),
    "delta_looic": Term("ΔLOOIC"),
    "datasets": Term("Data sets"),
    "relative_bias": Term("Relative bias", "%"),
    "rmse": Term("RMSE"),
    "coverage": Term("Coverage", "%"),
}
_SYMBOL = re.compile(r"^(\S+|1 . \S+): ")


@dataclass(frozen=True)
class Glossary:
    terms: Mapping[str, Term] = field(default_factory=lambda: _COMMON)

    @classmethod
    def of(cls, *configs: Config) -> Self:
        """A model's own words come first, then the descriptions of its priors, then the common words."""
        terms = dict(_COMMON)
        for config in reversed(configs):
            for name, prior in type(config.priors).model_fields.items():
                if prior.description:
                    first_clause = re.split(r";|\.( |$)", _SYMBOL.sub("", prior.description))[0]
                    counts = (
                        name in _COMMON and _COMMON[name].unit == "animals" and "animals" not in first_clause
                    )
                    terms[name] = Term(capitalised(first_clause), "animals" * counts)
            terms |= model_of(config).report.terms(config)
        return cls(terms)

    def __getitem__(self, name: str) -> Term:
        """Also for an element, as in `N[2014]`. A name that nobody has described is spelt out."""
        if name in self.terms:
            return self.terms[name]
        if element := re.fullmatch(r"([^\[]+)\[(.*)\](.*)", name):
            whole = self[element[1]]
            return Term(f"{whole.words}, {element[2]}{element[3]}", whole.unit)
        if effect := re.fullmatch(r"(\w+):(.+)", name):
            what = "intercept" if effect[2] == "(Intercept)" else f"effect of {effect[2]}"
            return Term(f"{capitalised(effect[1].replace('_', ' '))}, {what}")
        if side := re.fullmatch(r"p_(above|below)_(.+)", name):
            return Term(f"Chance of being {side[1]} {side[2].replace('_', ' ')}", "%")
        if error := re.fullmatch(r"(.+?)_(mc_se|se)", name):
            return Term(f"{self[error[2]].words} of {in_sentence(self[error[1]].words)}", self[error[1]].unit)
        return Term(capitalised(name.replace("_", " ")))

    def label(self, name: str) -> str:
        """The words with their unit."""
        term = self[name]
        return term.words if term.unit in ("", "%") else f"{term.words} ({term.unit})"

    def is_percent(self, name: str) -> bool:
        return self[name].unit.startswith("%")


def capitalised(text: str) -> str:
    return text[:1].upper() + text[1:] if text[:1].isascii() and text[1:2].isalpha() else text


def in_sentence(text: str) -> str:
    """Without its first capital, unless that belongs to a symbol or an abbreviation."""
    return text[0].lower() + text[1:] if text[1:2].islower() else text
