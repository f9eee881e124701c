"""The Hobbs model once more, in plain vectorised NumPy: draws from the prior, with resampling.

It shares no arithmetic with `ipm` and has the paper's constants written in, so it is both the yardstick for
speed and an independent check of the results.
"""

from typing import Any

import numpy as np
from scipy import optimize, special, stats

Arrays = dict[str, np.ndarray]


def _central_beta(a: float, b: float, n: int, rng: np.random.Generator) -> np.ndarray:
    low, high = stats.beta.ppf([0.025, 0.975], a, b)
    draws = rng.beta(a, b, 2 * n)
    return draws[(draws > low) & (draws < high)][:n]


def _births(growth: Any, s: Any) -> Any:
    return 2 * (1 - s / growth) / (s**10 * growth**-9.0)


def draw_prior(scenario: Any, n: int, rng: np.random.Generator) -> Arrays:
    used = np.array([scenario.per_capita, scenario.catastrophes, scenario.group_mortality])
    growth = rng.uniform(0.94 if used.any() else 1.02, 1.031, 3 * n)
    healthy = rng.uniform(np.maximum(growth, 1.02), 1.031) if used.any() else growth
    s0 = rng.uniform(0.962, 0.975, 3 * n)
    sk = s0 - (healthy - 1) / 2
    b0, bk = _births(healthy, s0), _births(1.0, sk)
    kept = np.flatnonzero((b0 >= 0.05) & (b0 <= 0.2) & (bk >= 0) & (bk <= b0))[:n]
    growth, s0, sk, b0, bk = (x[kept] for x in (growth, s0, sk, b0, bk))
    k = rng.uniform(811, 2056, n)
    k_late = rng.uniform(100, 800, n) if scenario.K_falls_until else k
    shapes = np.linspace(0.9, 12, 2000)
    z = np.interp(rng.uniform(0.5, 0.8, n), (1 + shapes) ** (-1 / shapes), shapes)
    eaten = 0.068 * 346 * (1 - np.clip(s0 - (s0 - sk) * (346 / k_late) ** z, 0, 1))
    needed = optimize.newton(lambda s: _births(growth, s) - b0, growth - 0.05)
    extra = np.minimum(needed / (s0 * (1 - scenario.predation_in(2014) * eaten / 350)), 1)
    shares = np.zeros((3, n))
    if used.any():
        shares[used] = np.diff(np.sort(rng.random((used.sum() - 1, n)), axis=0), axis=0, prepend=0, append=1)
    per_capita, catastrophe, group = extra**shares
    me, mg = rng.uniform(0.1, 0.5, n), rng.uniform((1 - group) / 0.2, 1)
    x = {"growth": growth, "s0": s0, "sk": sk, "b0": b0, "bk": bk, "k": k, "k_late": k_late, "z": z}
    x |= {"eaten": eaten, "sc": np.sqrt(per_capita), "me": me, "pe": (1 - catastrophe) / me}
    x |= {"mg": mg, "pg": (1 - group) / (0.2 * mg), "sigma": rng.uniform(0.005, 0.01, n)}
    x |= {
        "rho": rng.uniform(0.5, 0.8, n),
        "pj": _central_beta(8, 27, n, rng),
        "pm": _central_beta(17, 11, n, rng),
    }

    size = np.rint(rng.uniform(800, k)).astype(int)
    s = (s0 - (s0 - sk) * (size / k) ** z)[:, None]
    ages = np.column_stack([np.ones(n), s ** np.arange(2, 10), s**10 / (1 - s)])
    whales = rng.multinomial(size, np.tile(ages, 2) / (2 * ages.sum(axis=1, keepdims=True)))
    return x | {"whales": whales.reshape(n, 2, 10), "eps": rng.normal(0, x["sigma"])}


def live(x: Arrays, scenario: Any, year: int, kills: Any, rng: np.random.Generator) -> np.ndarray:
    """Move the particles on a year, in place. Returns the kill of immature whales, females and males."""
    whales, n = x["whales"], len(x["eps"])
    total = np.maximum(whales.sum(axis=(1, 2)), 1)
    fallen = min((year - 1979) / (scenario.K_falls_until - 1979), 1) if scenario.K_falls_until else 0
    crowding = (total / (x["k"] * (1 - fallen) + x["k_late"] * fallen)) ** x["z"]
    s = np.clip(x["s0"] - (x["s0"] - x["sk"]) * crowding + x["eps"], 0, 1) * x["sc"]
    s *= np.clip((total - x["eaten"] * scenario.predation_in(year)) / total, 0, 1)
    if scenario.catastrophes:
        s *= 1 - x["me"] * (rng.random(n) < x["pe"])
    if scenario.group_mortality:
        s *= 1 - x["mg"] * np.minimum(rng.exponential(73, n), total) / total * (rng.random(n) < x["pg"])
    b = x["b0"] - (x["b0"] - x["bk"]) * crowding + x["b0"] * 33 * x["eps"]
    b = np.clip(b * (1 - x["s0"]) / (1 - x["s0"] * x["sc"]), 0, 1) * (whales[:, :, 9] > 0).all(axis=1)

    kill = rng.integers(int(kills[0]), int(kills[1]) + 1, n)
    immature = rng.binomial(kill, x["pj"])
    males = rng.binomial(kill - immature, x["pm"])
    taken = np.column_stack([immature, kill - immature - males, males])
    exposed = np.column_stack([whales[:, :, 4:9].sum(axis=(1, 2)), whales[:, :, 9]])
    spared = np.clip(1 - taken / np.maximum(exposed, 1), 0, 1)
    rates = np.tile(s[:, None, None], (1, 2, 10))
    rates[:, :, 4:9] *= spared[:, :1, None]
    rates[:, :, 9] *= spared[:, 1:]
    rates[:, :, 0] *= rates[:, :1, 9]
    alive = rng.binomial(whales, rates)
    whales = np.roll(alive, 1, axis=2)
    whales[:, :, 9] += alive[:, :, 9]
    whales[:, :, 0] = rng.binomial(whales[:, :1, 9], b[:, None] / 2, (n, 2))
    x["whales"] = whales * (whales.sum(axis=2) > 0).all(axis=1)[:, None, None]
    x["eps"] = x["rho"] * x["eps"] + np.sqrt(1 - x["rho"] ** 2) * rng.normal(0, x["sigma"])
    return taken


def fit(scenario: Any, data: Any, n: int, rng: np.random.Generator) -> tuple[float, Arrays]:
    """The log evidence, and `n` equally weighted particles in 2014."""
    x = draw_prior(scenario, n, rng) | {"taken": np.zeros((n, 3), int), "mean": np.zeros(n)}
    log_weight, log_evidence = np.zeros(n), 0.0
    for i, year in enumerate(range(1979, 2015)):
        if np.isfinite(data.estimate[i]):
            log_weight += stats.t.logpdf(x["whales"].sum(axis=(1, 2)), 10, data.estimate[i], data.se[i])
        if year >= 1994:
            x["mean"] += x["eps"] / 21
        if year == 1999:
            with np.errstate(divide="ignore"):
                ways = special.comb(x["taken"], [7, 10, 16]).prod(axis=1)
                log_weight += np.log(ways / special.comb(x["taken"].sum(axis=1), 33))
        if year == 2014:
            log_weight += stats.t.logpdf(x["mean"] / (0.01 / np.sqrt(21)), 20)
        weight = special.softmax(log_weight)
        if year == 2014 or 1 / (weight**2).sum() < n / 2:
            log_evidence += special.logsumexp(log_weight) - np.log(n)
            chosen = np.searchsorted(np.cumsum(weight)[:-1], (np.arange(n) + rng.random()) / n)
            x, log_weight = {name: values[chosen] for name, values in x.items()}, np.zeros(n)
        if year < 2014:
            x["taken"] += live(x, scenario, year, data.kills[i], rng) * (1993 <= year <= 1998)
    return log_evidence, x


def project(x: Arrays, scenario: Any, years: int, rng: np.random.Generator) -> np.ndarray:
    """Abundance from 2014 on with no hunt, as (particle, year)."""
    x, sizes = dict(x), [x["whales"].sum(axis=(1, 2))]
    for year in range(2014, 2014 + years):
        live(x, scenario, year, (0, 0), rng)
        sizes.append(x["whales"].sum(axis=(1, 2)))
    return np.column_stack(sizes)
