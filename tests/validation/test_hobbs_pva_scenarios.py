"""The fifteen scenarios against reference values, an independent NumPy version, and NUTS."""

from dataclasses import replace

import numpy as np
import pandas as pd
import pytest

from benchmarks import hobbs_pva_numpy
from ipm.inference.monte_carlo import mean_error
from ipm.inference.particles.checks import pooled_evidence
from ipm.models.configs import load_config
from ipm.models.hobbs_pva import MODEL
from ipm.workflows.estimation import run_fit

# From exact simulations made before this program: percent, then 2 ln BF against A.
REFERENCE = pd.DataFrame.from_dict(
    {
        "A": (0, 85, 1.8, 0, 0),
        "B": (0, 4, -0.4, 75, 6.4),
        "G": (3, 15, -0.2, 58, 2.6),
        "H": (60, 17, -8.4, 71, 4.5),
        "K": (15, 7, -0.8, 74, 4.8),
        "M": (0, 0, 0.0, 59, 7.1),
    },
    orient="index",
    columns=["extinct", "above", "growth", "lower", "two_ln_bf"],
)
PROBABILITIES = ["extinct", "above", "lower"]


def outlook(paths):
    """Percentages from abundance (path, year) that starts in 2014."""
    growth = (paths[:, 20] / paths[:, 0]) ** (1 / 20) - 1
    shares = {
        "extinct_50": paths[:, 50] == 0,
        "extinct": paths[:, 100] == 0,
        "above": paths[:, 100] > 780,
        "reached_50": paths[:, :51].max(axis=1) > 780,
        "reached": paths[:, :101].max(axis=1) > 780,
        "growth": growth,
        "lower": paths[:, 100] < paths[:, 0],
    }
    return {name: 100 * v.mean() for name, v in shares.items()} | {"growth_median": 100 * np.median(growth)}


def analyse(root, changes, change_data=lambda data: data):
    config = load_config(root / "configs" / "hobbs_pva.yaml", {"projection.horizons": [20, 100]} | changes)
    outcome = run_fit(config, change_data(MODEL.load(config)))
    paths = MODEL.project(config, outcome.fit, config.sampler.seed).trajectories["N"]
    table = pd.DataFrame([outlook(p) for p in paths.values], index=paths["scenario"].values)
    for evidence in MODEL.report.tables(config, outcome.fit).values():
        table = table.join(evidence.set_index("scenario")[["two_ln_bf", "two_ln_bf_mc_se", "weight"]])
    return outcome, table


@pytest.fixture(scope="module")
def exact(root):
    return analyse(root, {})


def test_against_the_reference_values(exact):
    outcome, table = exact
    print("\n" + table.round(2).to_string())
    gaps = (table - REFERENCE).dropna(how="all").abs().max()
    print("Largest gaps to the reference:", gaps.dropna().round(2).to_dict())
    assert outcome.verdict.passed
    assert gaps[PROBABILITIES].max() <= 5
    assert gaps["two_ln_bf"] <= 1.5
    assert gaps["growth"] <= 1.5
    assert table["two_ln_bf_mc_se"].max() <= 0.3
    assert set(table["two_ln_bf"].nlargest(5).index) == set("BFMNO")


@pytest.mark.parametrize("name", "CDEFIJLNO")
def test_the_others_against_numpy(exact, name):
    """The NumPy version is far less precise, so the tolerance follows its own Monte Carlo error."""
    outcome, table = exact
    scenario, data = outcome.config.model.definitions[name], MODEL.load(outcome.config)
    rng, estimates, rows = np.random.default_rng(ord(name)), [], []
    for _ in range(12):
        log_evidence, particles = hobbs_pva_numpy.fit(scenario, data, 12_000, rng)
        thinned = {key: values[::40] for key, values in particles.items()}
        estimates.append(log_evidence)
        rows.append(outlook(hobbs_pva_numpy.project(thinned, scenario, 100, rng)))
    log_evidence, se = pooled_evidence(np.array(estimates))
    found = pd.DataFrame(rows)[PROBABILITIES]
    mean = found.apply(np.average, weights=np.exp(np.array(estimates) - log_evidence))
    gap, ours = table.loc[name, PROBABILITIES] - mean, outcome.draws[name].info
    evidence_gap = ours["log_evidence"] - log_evidence
    print(
        f"\n{name}: 2 ln evidence {2 * evidence_gap:+.2f} (SE {2 * se:.2f}); points {gap.round(1).to_dict()}"
    )
    assert abs(evidence_gap) <= 4 * np.hypot(se, ours["mc_se"])
    assert (gap.abs() <= 4 * np.hypot(found.sem(), 0.8)).all()


@pytest.mark.parametrize("name", "ABCDEFMNO")
def test_nuts_agrees_with_particles(root, exact, name):
    sampler = {"method": "nuts", "chains": 2, "warmup": 250, "draws": 500}
    outcome, table = analyse(root, {"model.scenarios": [name], "sampler": sampler, "projection.paths": 2048})
    shifts, errors = {}, {}
    for quantity in (*MODEL.parameters.priors(outcome.config, outcome.fit, None), "N"):
        pair = [fit.posterior[quantity].sel(scenario=name) for fit in (outcome.fit, exact[0].fit)]
        nuts, particles = (v.values[..., -1].ravel() if quantity == "N" else v.values.ravel() for v in pair)
        shifts[quantity] = abs(nuts.mean() - particles.mean()) / particles.std()
        errors[quantity] = np.hypot(mean_error(nuts), mean_error(particles)) / particles.std()
    worst = max(shifts, key=shifts.get)
    points = (table.loc[name] - exact[1].loc[name])[PROBABILITIES].abs().max()
    divergent = outcome.draws[name].stats["diverging"].sum()
    print(
        f"\n{name}: means differ by at most {shifts[worst]:.2f} SD ({worst}, SE {errors[worst]:.2f}), "
        f"probabilities by {points:.1f} points; {divergent} divergent"
    )
    assert all(shifts[quantity] <= 4 * errors[quantity] for quantity in shifts)
    assert points <= 6


def test_the_timing_of_the_kill_matters(root, exact):
    def a_year_later(data):
        sample = data.hunt_sample.model_copy(update={"first_year": 1994, "last_year": 1999})
        return replace(data, kills=np.concatenate([data.kills[:1], data.kills[:-1]]), hunt_sample=sample)

    _, table = analyse(root, {"model.scenarios": ["A", "B", "G", "M"]}, a_year_later)
    print("\nEach kill a year later:\n" + table.round(2).to_string())
    assert table.loc["B", "lower"] < exact[1].loc["B", "lower"] - 10
