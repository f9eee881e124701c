"""The posterior of the Cormack–Jolly–Seber model."""

import jax.numpy as jnp
import numpyro

from ipm.models.capture_recapture.config import CjsPriors, CjsStructure
from ipm.models.shared.recapture import MArray, log_likelihood
from ipm.models.shared.sites import sample_prior


def model(spec: tuple[CjsStructure, CjsPriors], m_array: MArray) -> None:
    structure, priors = spec
    intervals = m_array.looked.shape[1:]
    survival = sample_prior("survival", priors.survival, intervals if structure.survival == "year" else ())
    detection = sample_prior(
        "detection", priors.detection, intervals if structure.detection == "year" else ()
    )
    survival, detection = (jnp.broadcast_to(rate, intervals) for rate in (survival, detection))
    numpyro.factor("histories", log_likelihood(survival, detection, m_array))
