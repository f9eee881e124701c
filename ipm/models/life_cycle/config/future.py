"""The config of projections."""

from ipm.config import ProjectionSettings


class LifeCycleProjection(ProjectionSettings):
    """What `ipm project` computes."""
