"""Full fits of the St. Lawrence model: the shipped configs, and real data beside Tinker et al."""

import numpy as np
import pandas as pd
import pytest

import ipm
from ipm.models.configs import load_config
from ipm.models.sle import MODEL
from ipm.workflows.estimation import run_fit

FREE = {f"priors.{name}": {"dist": "half_cauchy", "scale": 0.5} for name in ("theta", "alpha")}
SHORT = {"sampler.chains": 2, "sampler.warmup": 250, "sampler.draws": 300, "sampler.target_accept": 0.9}
PAPER = {
    "N[2022]": (1850, 1528, 2180),
    "psi_1": (0.081, 0.051, 0.118),
    "beta": (0.342, 0.034, 0.672),
    "theta": (0.234, 0.020, 0.848),
    "alpha": (0.049, 0.003, 0.217),
    "delta": (0.273, 0.060, 0.591),
    "omega": (0.166, 0.004, 0.779),
    "N_initial": (13287, 12395, 14326),
    "K_current": (6706, 4309, 10435),
}


def beside_the_paper(label, fit):
    draws = {name: fit.flat(name).ravel() for name in PAPER if name in fit.posterior}
    draws |= {f"N[{year}]": fit.posterior["N"].sel(year=year).values for year in (1950, 1979, 2000, 2022)}
    rows = {
        name: (values.mean(), *np.quantile(values, [0.5, 0.025, 0.975]), *PAPER.get(name, [np.nan] * 3))
        for name, values in draws.items()
    }
    columns = ["mean", "median", "lower", "upper", "paper", "paper lower", "paper upper"]
    table = pd.DataFrame.from_dict(rows, orient="index", columns=columns)
    print(f"\n{label}\n{table.round(3).to_string()}")
    return table


def fitted(path, folder, overrides=()):
    run = ipm.fit(path, overrides=overrides, runs_dir=folder)
    print(f"\n{run.path}", *(check.finding for check in run.manifest.convergence.checks), sep="\n")
    return run


def table_5(run):
    table = pd.read_csv(ipm.project(run).path / "tables" / "scenarios.csv", index_col="scenario")
    print(table.drop(columns="description").round(4).to_string())
    return table


def test_the_simulated_config_converges_and_recovers_its_truth(root, tmp_path):
    run = fitted(root / "configs" / "sle_simulated.yaml", tmp_path)
    truth = pd.read_csv(root / "data" / "sle_simulated" / "truth.csv", index_col="quantity")["truth"]
    table = pd.read_csv(run.path / "tables" / "parameters.csv", index_col="parameter").join(
        truth, how="inner"
    )
    table["inside"] = table["truth"].between(table["lower"], table["upper"])
    abundance = pd.read_csv(run.path / "tables" / "abundance.csv", index_col="year")
    true = pd.Series({year: truth[f"N[{year}]"] for year in abundance.index})
    covered = true.between(abundance["lower"], abundance["upper"]).mean()
    print(table[["truth", "median", "lower", "upper", "inside"]].round(3).to_string())
    print(
        f"N is inside its interval in {covered:.0%} of years. Last: {true.iloc[-1]:.0f}\n{abundance.tail(1)}"
    )
    assert run.converged
    assert table.loc[["theta", "alpha"], "inside"].all()
    # The prior alone would also cover that truth: its 95% interval for θ is 0.14 to 2.8.
    assert table.loc["theta", "upper"] - table.loc["theta", "lower"] < (2.8 - 0.14) / 2
    assert (~table["inside"]).sum() <= 3
    assert covered > 0.8


def test_the_published_config_converges(root, tmp_path):
    run = fitted(root / "configs" / "sle.yaml", tmp_path)
    table = beside_the_paper("Published figures alone", run.fit)
    table_5(run)
    assert run.converged
    assert 1528 < table.loc["N[2022]", "mean"] < 2180


@pytest.fixture(scope="module")
def real_data(root, shared_data, tmp_path_factory):
    """Settings that add the older surveys, the catches of 1912 to 1959 and temperature."""
    source, shipped, folder = (
        shared_data / "st-lawrence",
        root / "data" / "sle",
        tmp_path_factory.mktemp("real"),
    )
    photos = pd.read_csv(source / "photo_surveys_old_correction.csv").query("year != 1988")
    photos = photos[["year"]].join(1.4 * photos[["estimate", "se"]])
    tables = {
        "photo_surveys": pd.concat([photos, pd.read_csv(shipped / "photo_surveys.csv")]),
        "harvest": pd.concat(
            [pd.read_csv(source / "harvest_1912_1959.csv"), pd.read_csv(shipped / "harvest.csv")]
        ),
        "covariates": pd.read_csv(source / "gulf_temperature.csv").set_axis(["year", "temperature"], axis=1),
    }
    for key, table in tables.items():
        table.to_csv(folder / f"{key}.csv", index=False)
    return {f"data.{key}": str(folder / f"{key}.csv") for key in tables}


@pytest.fixture(scope="module")
def held(root, real_data, tmp_path_factory):
    return fitted(root / "configs" / "sle.yaml", tmp_path_factory.mktemp("held"), real_data)


@pytest.fixture(scope="module")
def free(root, real_data, tmp_path_factory):
    return fitted(root / "configs" / "sle.yaml", tmp_path_factory.mktemp("free"), real_data | FREE)


@pytest.mark.parametrize("which", ["free", "held"])
def test_real_data_beside_the_paper(which, request):
    run = request.getfixturevalue(which)
    table = beside_the_paper(f"Real data, θ and α {which}", run.fit)
    change = table_5(run)["change_percent"]
    # Held where the data do not want them, θ and α leave a harder posterior, with a rare divergence.
    allowed = {"Divergences"} if which == "held" else set()
    assert {check.name for check in run.manifest.convergence.checks if not check.passed} <= allowed
    assert run.fit.groups["sample_stats"]["diverging"].mean() < 0.001
    for name in ("N[2022]", "psi_1", "beta"):
        row = table.loc[name]
        assert row["lower"] < row["paper upper"] and row["upper"] > row["paper lower"], name
    assert change["warmer_one_degree"] < change["warmer_half_degree"] < 0
    assert change["baseline_hazard_up"] < change["dystocia_up"] < 0
    assert change["baseline_hazard_down"] > change["dystocia_down"] > 0


def test_which_data_ask_for_a_high_theta(held, free):
    gains = {}
    for source, pointwise in free.fit.groups["log_likelihood"].items():
        gain = pointwise.mean(("chain", "draw")) - held.fit.groups["log_likelihood"][source].mean(
            ("chain", "draw")
        )
        gains[source] = gain.to_series()
    early = gains["carcasses"].loc[:1992].sum()
    print(
        "\nMean log-likelihood, free less held:", {source: round(g.sum(), 1) for source, g in gains.items()}
    )
    print(f"of which the carcasses of 1983 to 1992: {early:.1f}")
    assert sum(gain.sum() for gain in gains.values()) > 0


def short_fit(path, label, overrides):
    config = load_config(path, overrides | FREE | SHORT)
    outcome = run_fit(config, MODEL.load(config))
    table = beside_the_paper(f"{label} (short chains)", outcome.fit)
    theta = outcome.parameters.set_index("parameter").loc["theta"]
    print(f"θ: ESS {theta['ess_bulk']:.0f}, R-hat {theta['r_hat']:.3f}")
    assert theta["r_hat"] < 1.1
    return table


def test_theta_is_overestimated_where_table_3_is_the_truth(root, tmp_path):
    truth = {"simulate.truth": {"theta": 0.2344, "alpha": 0.0489}, "simulate.final_abundance": [1528, 2180]}
    folder = ipm.simulate(root / "configs" / "sle_simulated.yaml", tmp_path / "data", overrides=truth)
    table = short_fit(folder / "config.yaml", "Simulated at the means of Table 3", {})
    assert table.loc["theta", "median"] > 0.2344


def test_theta_stays_high_with_younger_calves(root, real_data):
    table = short_fit(
        root / "configs" / "sle.yaml", "Calves aged 0.1", real_data | {"model.ages.calf_age": 0.1}
    )
    assert table.loc["theta", "median"] > PAPER["theta"][2]


def test_the_early_carcasses_narrow_theta(root, real_data, free, tmp_path):
    carcasses = pd.read_csv(root / "data" / "sle" / "carcasses.csv")
    carcasses.loc[carcasses["year"] < 2003, "count"] = 0
    carcasses.to_csv(tmp_path / "late.csv", index=False)
    late = real_data | {"data.carcasses": str(tmp_path / "late.csv")}
    table = short_fit(root / "configs" / "sle.yaml", "Without carcasses before 2003", late)
    assert table.loc["theta", "lower"] < np.quantile(free.fit.flat("theta"), 0.025)
