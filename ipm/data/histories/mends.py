"""Advice that has been tried before it is given.

A mend that merely silences an error can turn a fair refusal into a misreading: as states, any stray values can be
read. So the file is read again as each mend would have it, and the mend is offered only if that goes well.
"""

from collections.abc import Mapping
from dataclasses import dataclass, field, replace

from ipm.data.files.cells import CellGrid
from ipm.data.histories.keys import Design, ReadingPlan
from ipm.data.wording import as_yaml
from ipm.errors import InputError

_MISREADINGS = ("all_seen", "never_missed", "no_resightings", "states")
"""These cautions say that a file was probably not understood, so no mend may lead to one."""


@dataclass(frozen=True)
class Mend:
    """A mend is a sentence of advice, and the change to the config that it asks for.

    options: those of `data.read.KEY` that change.
    keys: those of `data` that change.
    design: that of another kind of model.
    """

    words: str
    options: Mapping[str, object] = field(default_factory=dict)
    keys: Mapping[str, object] = field(default_factory=dict)
    design: Design | None = None


WITH_DEATHS = Mend("To fit the deaths too, use model.kind: live_dead.", design=Design(deaths=True))


def naming(grid: CellGrid, words: str, **columns: str) -> Mend:
    """Make the mend that names some columns. The setting takes the place of the braces in `words`."""
    named = grid.source.options.columns | columns
    setting = f"{grid.source.setting('columns')}: {as_yaml(named)}"
    return Mend(setting.join(words.rsplit("{}", 1)), {"columns": named})


def choosing(grid: CellGrid, words: str, title: str, values: list[str]) -> Mend:
    """Make the mend that keeps the rows with these values in a column. The setting takes the place of the braces."""
    where = grid.source.options.where | {title: tuple(values)}
    setting = f"{grid.source.setting('where')}: {as_yaml(where)}"
    return Mend(setting.join(words.rsplit("{}", 1)), {"where": where})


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
    source = replace(grid.source, options=grid.source.options.model_copy(update=mend.options))
    changed = replace(plan, keys=plan.keys.model_copy(update=mend.keys), read_again=None)
    if mend.design is not None:
        changed = replace(changed, design=mend.design, whole_years=False)
    try:
        cautions = plan.read_again(source, changed)
    except InputError:
        return False
    unwanted = {f"data:{fault}" for fault in (*_MISREADINGS, cures)}
    return not any(caution.id in unwanted for caution in cautions)
