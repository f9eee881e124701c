"""What was understood of the data, for `ipm check`."""

from collections import Counter

from ipm.data import counted, listed
from ipm.models.jolly_seber.config import JollySeberConfig
from ipm.models.jolly_seber.data.catalogue import FEMALE, MALE, UNKNOWN_SEX
from ipm.models.jolly_seber.data.records import Records
from ipm.models.results import Reading


def describe(config: JollySeberConfig, data: Records) -> Reading:
    catalogue, model, form = data.catalogue, config.model, data.form(config.model)
    years, sex = catalogue.years, Counter(catalogue.sex.tolist())
    dead = catalogue.latest_alive < catalogue.length
    undated = dead & (catalogue.latest_alive > catalogue.last_alive)
    lines = [
        f"{counted(len(catalogue), 'animal')} from {years[0]} to {years[-1]}, with "
        f"{counted(int(catalogue.seen.sum()), 'sighting')}; "
        f"{catalogue.seen[:, -1].sum():,} seen in {years[-1]}.",
        f"{sex[FEMALE]:,} females, {sex[MALE]:,} males and {sex[UNKNOWN_SEX]:,} of unknown sex; "
        f"{catalogue.known_entries()[1:].sum():,} known to be born after {years[0]}; "
        f"{dead.sum():,} known dead, {undated.sum():,} of them in an unknown year.",
        f"{data.augmentation(model):,} empty histories stand for animals that were never seen.",
        *data.notes,
        *data.warnings,
    ]
    if form.survival_regime:
        start = years[data.regime[: len(years)].argmax()]
        lines.append(f"Survival has a later regime from the interval {start} to {start + 1}.")
    dropped = {
        "age on survival (no young animal of known age)": model.survival.age and not form.survival_age,
        "sex (no animal of known sex)": (model.survival.female or model.detection.female)
        and not form.sex_known,
        "the regime (it does not divide these years)": model.survival.regime and not form.survival_regime,
    }
    if names := [name for name, left_out in dropped.items() if left_out]:
        lines.append(f"Effects left out, which these data cannot inform: {listed(names)}.")
    defaults = type(config.priors)()
    changed = [name for name, prior in config.priors.by_name().items() if prior != getattr(defaults, name)]
    if unused := [name for name in changed if name not in form.parameters()]:
        lines.append(f"Priors that are set, but not used by this form of the model: {listed(unused)}.")
    return Reading(lines)
