"""Marked animals that move among states which a sighting may leave in doubt: a multievent model (Pradel 2005).

The part knows nothing of where its chances come from. It takes each one as an array by year.

- `design` says which states, codes and chances there are.
- `opening` reads a file. `decoding` and `settling` check it against the design, and make its `encounters`.
- `cohorts` cuts and tallies the histories of all files, and `marks` holds the result.
- `impossible` names a history that the values of the chances rule out.
- `likelihood` is what a sampler calls, and `information` helps it to choose its coordinates.
- `fitted` gives each file its place in posterior.nc, and `review` checks the fit against the draws of `simulation`.
"""

from ipm.parts.histories.multievent.design import ANY_CODE, Chance, MarksDesign
from ipm.parts.histories.multievent.fitted import fitted_sources
from ipm.parts.histories.multievent.impossible import refuse_impossible
from ipm.parts.histories.multievent.information import information
from ipm.parts.histories.multievent.likelihood import log_likelihood
from ipm.parts.histories.multievent.marks import Marks, read_marks
from ipm.parts.histories.multievent.opening import Dating
from ipm.parts.histories.multievent.review import goodness_of_marks, review_marks
from ipm.parts.histories.multievent.simulation import simulate_marks

__all__ = [
    "ANY_CODE",
    "Chance",
    "Dating",
    "Marks",
    "MarksDesign",
    "fitted_sources",
    "goodness_of_marks",
    "information",
    "log_likelihood",
    "read_marks",
    "refuse_impossible",
    "review_marks",
    "simulate_marks",
]
