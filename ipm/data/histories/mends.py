"""A mend for a file of histories is tried here, before it is advised.

It is not enough that the file can then be read, since as states any stray values can be. The result must also draw
none of the cautions that speak of a misreading.
"""

from collections.abc import Mapping
from dataclasses import dataclass, field, replace

from ipm.data.files.cells import CellGrid
from ipm.data.histories.keys import Design, ReadingPlan
from ipm.data.mends import Mend
from ipm.errors import InputError

_MISREADINGS = ("all_seen", "never_missed", "no_resightings", "states")


@dataclass(frozen=True)
class StudyMend(Mend):
    """This mend changes how the study is described: some `keys` of `data`, or the `design` of the kind of model."""

    keys: Mapping[str, object] = field(default_factory=dict)
    design: Design | None = None


WITH_DEATHS = StudyMend("To fit the deaths too, use model.kind: live_dead.", design=Design(deaths=True))
ROBUST = StudyMend(
    "For several surveys in each year, use model.kind: robust_design.", design=Design(robust=True)
)


def tried(grid: CellGrid, plan: ReadingPlan, *mends: Mend, cures: str = "", most: int | None = None) -> str:
    """Return the words of the mends that work, each after a space, or "" if none does.

    `cures` is a caution that a mend must also get rid of. `most` limits how many are offered.
    """
    offered: list[str] = []
    for mend in mends:
        if len(offered) != most and _works(grid, plan, mend, cures):
            offered.append(f" {mend.words}")
    return "".join(offered)


def _works(grid: CellGrid, plan: ReadingPlan, mend: Mend, cures: str) -> bool:
    if plan.read_again is None:
        return False  # This reading is itself a trial, whose advice nobody will see.
    changed = replace(plan, read_again=None)
    if isinstance(mend, StudyMend):
        changed = replace(changed, keys=plan.keys.model_copy(update=mend.keys))
        if mend.design is not None:
            changed = replace(changed, design=mend.design, whole_years=False)
    try:
        cautions = plan.read_again(mend.applied_to(grid.source), changed)
    except InputError:
        return False
    unwanted = {f"data:{fault}" for fault in (*_MISREADINGS, cures)}
    return not any(caution.id in unwanted for caution in cautions)
