"""The one interpreter of a declared life cycle, which serves fitting, simulating and projecting.

- `program` holds the lines, and works out the order in which they can be computed.
- `evaluate` gives an expression its value.
- `step` computes the lines of one year, and the next year's states.
- `years` carries the population through the years. How a draw is made is its argument, and is all that differs between
  a fit, a simulation and a projection.
- `mean_step` is the yearly step without chance, from which the stable structure and the growth rate follow.
- `distributions` describes the continuous draws.
- `animals` says which names are numbers of animals.
- `smoothing` rewrites a program for the sampler, which cannot work with whole animals.
- `exact` draws whole animals for simulations and projections, and `emptiness` lets those have no animals at all.
"""
