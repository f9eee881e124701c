"""The biology. It runs in NumPy, with nothing to compile, unless it is given JAX's arrays.

Age classes are on the last axis. A quantity that they share is a scalar, or has leading axes and then one of length 1.
"""
