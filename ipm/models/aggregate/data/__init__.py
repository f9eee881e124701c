"""The data files are turned into checked observations, with the priors that suit them.

`observations.load` takes the steps in order, so start reading there:

- `files` reads the tables, with the help of `series_names` and `covariance`.
- `layout` lays their rows out over the modelled years, as the arrays of `records`.
- `priors` chooses the priors, and `scale` asks whether anything says how many animals there are.
- `reach` refuses data that no stock within the priors could give. It simulates such stocks with `prior_paths`.

`description` then says in words what was read and assumed.
"""

from ipm.models.aggregate.data.description import describe
from ipm.models.aggregate.data.observations import AggregateObservations, load, peel_years, settle, truncate

__all__ = ["AggregateObservations", "describe", "load", "peel_years", "settle", "truncate"]
