"""ArviZ is the tests' independent check on ESS, R-hat and Pareto smoothing."""

import functools
import warnings


@functools.cache
def load_arviz():
    """Import ArviZ without the notice of its next version. That takes seconds, so it is put off until needed."""
    with warnings.catch_warnings():
        warnings.simplefilter("ignore")
        import arviz

    return arviz
