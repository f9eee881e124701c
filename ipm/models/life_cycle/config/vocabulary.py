"""The words that an expression may use, with the names of their arguments in order."""

FUNCTIONS: dict[str, tuple[str, ...]] = {
    "exp": ("x",),
    "log": ("x",),
    "sqrt": ("x",),
    "logit": ("x",),
    "inv_logit": ("x",),
    "min": ("a", "b"),
    "max": ("a", "b"),
    "sum": ("x",),
    "older": ("x", "entering"),
    "stable": ("total",),
}

DRAWS: dict[str, tuple[str, ...]] = {
    "poisson": ("mean",),
    "binomial": ("size", "p"),
    "normal": ("mean", "sd"),
    "lognormal": ("meanlog", "sdlog"),
    "logit_normal": ("mean", "sd"),
    "uniform": ("lower", "upper"),
    "half_normal": ("sd",),
    "beta": ("a", "b"),
    "gamma": ("shape", "rate"),
}
"""The distributions from which a line of the model may be drawn."""

OBSERVED_ONLY: dict[str, tuple[str, ...]] = {
    "negative_binomial": ("mean", "size"),
    "survey": ("x",),
    "multinomial": ("weights",),
    "dirichlet_multinomial": ("weights", "precision"),
}
"""The further distributions that `observe` takes."""

DISTRIBUTIONS = DRAWS | OBSERVED_ONLY

COMPOSITIONS = ("multinomial", "dirichlet_multinomial")
"""The distributions under which all the rows of one year are one observation."""

COUNTS = ("poisson", "binomial", "negative_binomial", *COMPOSITIONS)
"""The distributions of whole numbers."""

BOUNDS = ("lower", "upper")
BUILT_IN_NAMES = ("year", "age")

OTHER_LANGUAGES = {
    "dpois": "poisson(mean)",
    "dbin": "binomial(size, p)",
    "dbinom": "binomial(size, p)",
    "dnorm": "normal(mean, sd), with an SD and not a precision",
    "dlnorm": "lognormal(meanlog, sdlog), with an SD and not a precision",
    "dunif": "uniform(lower, upper)",
    "dbeta": "beta(a, b)",
    "dgamma": "gamma(shape, rate)",
    "dmulti": "multinomial(weights)",
    "ilogit": "inv_logit(x)",
    "plogis": "inv_logit(x)",
    "expit": "inv_logit(x)",
    "qlogis": "logit(x)",
    "pow": "x ^ y",
    "step": "(x >= 0)",
    "ifelse": "a comparison as a factor, as in (year < 1990) * a + (year >= 1990) * b",
}
"""What to write in place of a function of JAGS or R."""
