"""The viability analysis in words, tables and figures."""

from ipm.models.hobbs_pva.report.figures import charts
from ipm.models.hobbs_pva.report.words import headlines, methods, tables

__all__ = ["charts", "headlines", "methods", "tables"]
