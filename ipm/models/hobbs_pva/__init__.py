"""Population viability under competing explanations of a decline (Hobbs, Wade and Shelden 2015)."""

from ipm.models.hobbs_pva.model import HobbsPva

MODEL = HobbsPva().joined()
