"""The biology of Tinker et al. (2024).

`year` has one year's hazards and transitions, `equilibrium` the growth rate under constant conditions, and `history`
the whole run of years. All of it runs in NumPy, with nothing to compile, unless it is given JAX's arrays.

Age classes are on the last axis of an array. Leading axes, written "...", may hold years, draws or projected paths. A
quantity that all classes share, such as a parameter, is a scalar, or has those leading axes and then one of length 1.
"""
