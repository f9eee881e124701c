"""Checks of capture histories

400 animals over 10 years are simulated outside `ipm`, with survival 0.9 and a detection for each year between 0.35 and
0.65. Each data set is fitted as `cjs` with detection by year, unless the table says otherwise. Of new animals 30% are
transients; heterogeneity is an SD of 1 in logit detection; trap dependence adds 1 to the logit after a sighting. The
table gives the share of data sets in which each check raises its caution.
"""

import numpy as np
import pandas as pd
import yaml
from scipy.special import expit, logit

from ipm.workflows.estimation import run_fit
from ipm.workflows.loading import load_inputs

CHECKS = ["m_array", "heterogeneity", "transience", "trap_dependence"]
SAMPLER = {"chains": 1, "warmup": 150, "draws": 200}
BY_YEAR = {"detection": "year"}
CASES = [  # the fault, the model, data sets, and the check that must catch it
    ({}, BY_YEAR, 100, None),
    ({"transients": 0.3}, BY_YEAR, 30, "transience"),
    ({"heterogeneity": 1}, BY_YEAR, 30, "heterogeneity"),
    ({"trap_dependence": 1}, BY_YEAR, 30, "trap_dependence"),
    ({}, {"detection": "constant"}, 20, "m_array"),
    ({"transients": 0.3}, BY_YEAR | {"survival": "~ tsm"}, 20, None),
    ({"heterogeneity": 1}, {"detection": "~ time + (1 | id)"}, 10, None),
]


def histories(rng, transients=0, heterogeneity=0, trap_dependence=0):
    first, detection = np.repeat(np.arange(10), 40), logit(rng.permutation(np.linspace(0.35, 0.65, 10)))
    effect, is_resident = rng.normal(0, heterogeneity, 400), rng.random(400) >= transients
    seen, alive = first[:, None] == np.arange(10), first == 0
    for t in range(1, 10):
        alive &= is_resident & (rng.random(400) < 0.9)
        seen[:, t] |= alive & (
            rng.random(400) < expit(detection[t] + effect + trap_dependence * seen[:, t - 1])
        )
        alive |= first == t
    return "".join("".join(map(str, row)) + " 1;\n" for row in seen.astype(int))


def test_false_alarms_are_rare_and_faults_are_caught(evidence, tmp_path):
    rows, missed = [], []
    for number, (fault, model, count, catcher) in enumerate(CASES):
        config = {
            "name": "x",
            "model": {"kind": "cjs"} | model,
            "data": {"histories": "x.inp"},
            "sampler": SAMPLER,
        }
        (tmp_path / "x.yaml").write_text(yaml.safe_dump(config))
        raised = []
        for seed in range(count):
            (tmp_path / "x.inp").write_text(histories(np.random.default_rng([number, seed]), **fault))
            fit = run_fit(*load_inputs(tmp_path / "x.yaml", {"sampler.seed": seed})).fit
            raised.append([f"misfit:{check}" in {caution.id for caution in fit.cautions} for check in CHECKS])
        shares = dict(zip(CHECKS, np.mean(raised, axis=0), strict=True)) | {
            "any": np.any(raised, axis=1).mean()
        }
        case = {
            "Fault": next(iter(fault), "none").replace("_", " "),
            "Fitted with": ""
            if model is BY_YEAR
            else ", ".join(f"{rate} `{text}`" for rate, text in model.items()),
            "Data sets": count,
        }
        rows.append(case | {check: f"{share:.0%}" for check, share in shares.items()})
        missed += [case] * bool(
            shares[catcher] < 0.9 if catcher else shares["any"] > (0.06 if count >= 100 else 0.1)
        )
    evidence.table("Share cautioned:", pd.DataFrame(rows))
    assert not missed, rows
