"""How observations scatter about what a model expects them to be.

A model says what each source of data should show, and which family of distribution it follows. The rest is here:

- `families` has the log density and the random draw of each family, side by side.
- `correlated` has the one family whose points are not independent: a series of lognormal estimates.
- `stored` gives a source its place in posterior.nc.

The sampler, the predictive checks and the simulator all use the same family, so they cannot drift apart. The densities
take NumPy or JAX arrays, but nothing here imports JAX or SciPy until it is needed, which keeps `ipm check` quick.
"""
