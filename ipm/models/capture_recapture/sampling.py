"""What the sampler is given."""

from ipm.models.capture_recapture.config import CjsConfig
from ipm.models.capture_recapture.model import model
from ipm.models.problems import DensityProblem, Problem
from ipm.models.shared.recapture import Recaptures


def problems(config: CjsConfig, data: Recaptures) -> dict[str, Problem]:
    spec = (config.model, config.priors)
    return {"": DensityProblem(model, spec, data.m_array(), labels={"histories": data.labels()})}
