"""`RemovalLimit`, for the models that import it from here."""

from ipm.models.shared.reference_points import RemovalLimit

__all__ = ["RemovalLimit"]
