"""Abundance is extended to the animals that cannot be identified, if the config gives their share.

Only `N` changes. The rows of estimates.csv stay those of the marked animals, so that they can be set beside MARK's.
"""

from ipm.models.capture_recapture.config import RecaptureConfig
from ipm.models.capture_recapture.data import Study
from ipm.models.problems import Draws
from ipm.parts.stock.marked_share import add_unmarked
from ipm.results import Fit


def review(config: RecaptureConfig, data: Study, draws: dict[str, Draws], fit: Fit) -> None:
    """Divide the fit's abundance by the marked share, once sampling has ended."""
    add_unmarked(fit, config.marked_share, ["N"], config.sampler.seed)
