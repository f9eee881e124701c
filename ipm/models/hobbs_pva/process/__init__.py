"""The biology of Hobbs et al. (2015).

`rates` works out birth rates and extra mortality from the parameters that have priors. `initial` makes the first
year's population, and `year` takes a population from one year's count to the next.
"""
