"""The model in words and as a table, for a reviewer who has the report and not the config."""

import pandas as pd

from ipm.data import listed
from ipm.models.life_cycle.config import LifeCycleConfig
from ipm.models.life_cycle.config.expressions import Draw, calls_of
from ipm.models.life_cycle.config.lines import Line
from ipm.models.life_cycle.data.equations import declared_program
from ipm.models.life_cycle.data.marks import declared_marks
from ipm.models.life_cycle.process.animals import draws_counts, measuring_abundance
from ipm.models.life_cycle.process.program import ABUNDANCE, Program
from ipm.models.life_cycle.results.stored import defined_names


def equations_table(config: LifeCycleConfig) -> pd.DataFrame:
    """Return equations.csv: every line of the model as the config has it, and then the priors."""
    program = declared_program(config)
    rows = []
    for line in (*program.start, *program.year, *program.next, *program.observe):
        rows.append((line.section, ".".join(line.key[1:]), line.text))
    if config.model.marks is not None:
        for file, code, state in declared_marks(config.model.marks).design.first:
            rows.append(("marks", _first_state(file, code), state))
    rows += [("marks", _chance_in_words(line), line.text) for line in program.chances]
    rows += [("priors", name, str(prior)) for name, prior in config.priors.by_name().items()]
    return pd.DataFrame(rows, columns=["section", "name", "definition"])


def _first_state(file: str, code: str) -> str:
    return f"first state in {file}, for code {code}" if code else f"first state in {file}"


def _chance_in_words(line: Line) -> str:
    """Say which chance of the marked animals a line gives, as in "breeder to resting" or "breeder seen as 1"."""
    _, part, owner, *rest = line.key
    if part == "first":
        *codes, state = rest
        return f"{_first_state(owner, ''.join(codes))}: share of {state}"
    role, target = rest
    return f"{owner} to {target}" if role == "to" else f"{owner} {role} as {target}"


def methods(config: LifeCycleConfig) -> list[str]:
    """Return the paragraphs that describe the model, with only what bears on this one."""
    program = declared_program(config)
    paragraphs = [_structure(program), _approximations(program), _data(program)]
    if program.stages:
        paragraphs += [_GROWTH, _ELASTICITIES]
    if ABUNDANCE in defined_names(program):
        paragraphs.append(
            f"The trend and PBR are those of N, as the model defines it. {config.model.pbr.method}"
        )
    return [paragraph for paragraph in paragraphs if paragraph]


def _structure(program: Program) -> str:
    span = f"from {program.years[0]} to {program.years[-1]}"
    if not program.stages:
        return f"The model runs {span}, and has no stages. Its equations are those of the config."
    text = (
        f"The model is an integrated population model (Besbeas et al. 2002; Schaub and Kéry 2022), whose equations "
        f"are those of the config. It follows {listed(program.stages)} in yearly steps {span}. A rate of one year "
        "acts between that year and the next."
    )
    if program.ages:
        text += f" Ages run from {program.ages[0]} to {program.ages[-1]}."
    if any(calls_of("older", line.formula) for line in program.lines):
        text += " Under older(), each age moves up by one, and the last also keeps its own animals."
    if any(calls_of("stable", line.formula) for line in program.start):
        text += " Under stable(), the first year has the stable structure of its own rates."
    return text


def _approximations(program: Program) -> str:
    if not draws_counts(program):
        no_chance = (
            "No line draws a Poisson or binomial number of animals, so there is no demographic stochasticity."
        )
        return no_chance if program.stages else ""
    text = (
        "In the fit, each Poisson or binomial number of animals is replaced by a normal of the same mean and variance, "
        "as in Besbeas et al. (2002). It need not be whole, and it may fall a little below zero, since a floor would "
        "raise its mean. It is kept positive, by a smooth bend about one animal wide, only in a variance, an observed "
        "mean, a divisor, a power, a logarithm or a root. In the results each count is floored at zero. A total such "
        "as N is added up before that, so it can be slightly less than the sum of its parts. Projections use whole "
        "animals and exact draws."
    )
    measures = [line.formula for line in measuring_abundance(program)]
    if any(isinstance(draw, Draw) and draw.family == "binomial" for draw in measures):
        text += (
            " Where an observed binomial has such a number as its size, gamma functions stand for the factorials, "
            "and the size is held softly above the observation."
        )
    return text


def _data(program: Program) -> str:
    sentences = []
    if program.chances:
        sentences.append(
            "The marked animals follow a multievent model (Pradel 2005, Biometrics 61: 442–447). Their likelihood is "
            "conditional on each animal's first sighting, and is summed exactly over the states that it may have had."
        )
    if len(program.observe) + bool(program.chances) > 1:
        sentences.append(
            "The sources of data are taken to be independent, given the quantities of the model. If the same animals "
            "are in several of them, the intervals may be too narrow."
        )
    if any(line.is_draw for line in (*program.year, *program.next)):
        sentences.append(
            "The sampler works with partly centred draws (after Gorinova et al. 2020, Proceedings of Machine Learning "
            "Research 119: 3648–3657), which leaves the posterior as it is."
        )
    return " ".join(sentences)


_GROWTH = (
    "Growth, in the table of elasticities, is the leading eigenvalue of the Jacobian of the yearly step without "
    "chance (Caswell 2001, Matrix Population Models, Sinauer). In each posterior draw, the stages and rates are set to "
    "their means over all years but the last, from which no step is fitted. A rate is a name by which the step "
    "multiplies animals. It stays at its mean even if it depends on their number, so growth is that at the mean "
    "density. Any other term that is not linear in the stages counts by its slope. A fixed number of animals that is "
    "added or removed, such as immigrants or a known catch, does not count, unless a line first turns it into a rate."
)
_ELASTICITIES = (
    "An elasticity is the proportional change of growth when a rate is scaled by one factor in all years and at all "
    "ages. Any rate that is computed from the scaled one changes with it, unless that is a yearly draw. The "
    "elasticities need not add up to 1. They use up to 1,000 evenly spaced draws."
)
