"""The config of `ipm simulate`."""

from ipm.config import Section


class LifeCycleDesign(Section):
    """The truth and the sampling design of `ipm simulate`."""
