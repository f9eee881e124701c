"""Marked animals that move among states which a sighting may leave in doubt: a multievent model (Pradel 2005).

The part knows nothing of where its chances come from. It takes each one as an array by year.

- `design` says which states, codes and chances there are.
- `encounters` checks one file against the design, `cohorts` cuts and tallies the histories, and `marks` holds both.
- `likelihood` is what a sampler calls, and `information` helps it to choose its coordinates.
"""

from ipm.parts.histories.multievent.design import Chance, MarksDesign
from ipm.parts.histories.multievent.information import information
from ipm.parts.histories.multievent.likelihood import log_likelihood
from ipm.parts.histories.multievent.marks import Marks, read_marks

__all__ = ["Chance", "Marks", "MarksDesign", "information", "log_likelihood", "read_marks"]
