"""Each source of data, given the values of the model's names.

- `points` holds an observed column.
- `columns` gives it the arguments of its distribution, point by point.
- `scatter` turns those into densities and random draws.
- `marks` gives the marked animals their chances.
"""
