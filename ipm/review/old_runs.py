"""Cautions for a run that an earlier version of ipm fitted, and could not give itself."""

from dataclasses import replace

from ipm import __version__
from ipm.cautions import Caution
from ipm.models.configs import model_of
from ipm.review.answers import answer_cautions
from ipm.runs.corrections import correction_cautions
from ipm.runs.run import Run


def later_cautions(run: Run) -> list[Caution]:
    """Return the cautions that this version finds in a stored run, besides those in its manifest.

    They say that its model has since been corrected, or that its answer fails a check which that version lacked.
    """
    fitted_by = run.manifest.versions["ipm"]
    if fitted_by == __version__:
        return []
    found = [*correction_cautions(run), *answer_cautions(run.config, run.fit)]
    for caution in model_of(run.config).report.cautions(run.config, run.fit):
        note = f"The run's stored tables are as version {fitted_by} wrote them, and take no account of this."
        found.append(replace(caution, message=f"{caution.message} {note}"))
    stored = {caution.id for caution in run.manifest.cautions}
    return [caution for caution in found if caution.id not in stored]
