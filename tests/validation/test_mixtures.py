"""Mixtures

Each kind is fitted, with no default changed, to animals of two hidden classes. They come from a simulator in the test,
which shares no code with the models. The truth should lie within 4 posterior SDs of each median.
"""

import numpy as np
import pytest
import yaml

import ipm

SHARE, SHY, BOLD, SURVIVAL = 0.6, 0.25, 0.75, 0.9
OCCASIONS = 8


def histories_and_abundance(kind, rng):
    """Return a character for each animal and survey, and the number present at the last occasion."""
    arrivals = {"closed": [500], "popan": [500, *[50] * 7], "robust_design": [300, *[30] * 7]}
    start = np.repeat(*zip(*enumerate(arrivals.get(kind, [150] * 5)), strict=True))[:, None]
    time = np.arange(OCCASIONS)
    end = start + (OCCASIONS if kind == "closed" else rng.geometric(1 - SURVIVAL, start.shape))
    alive = (time >= start) & (time < end)
    if kind == "robust_design":  # after its arrival, an animal is away in a quarter of the years
        alive &= (time == start) | (rng.random(alive.shape) > 0.25)
    detection = np.where(rng.random((len(start), 1, 1)) < SHARE, SHY, BOLD)
    surveys = 3 if kind == "robust_design" else 1
    seen = alive[..., None] & (rng.random((*alive.shape, surveys)) < detection)
    if kind not in arrivals:  # each animal is marked when it starts
        seen[time == start] = True
    characters = np.where(seen, "1", "0")
    if kind == "multistate":
        is_in_b = (rng.random(seen.shape) < 0.3).cumsum(axis=1) % 2
        characters = np.where(seen, np.where(is_in_b, "B", "A"), "0")
    if kind == "live_dead":
        is_found = (time == end - 1) & (rng.random(alive.shape) < 0.4)
        characters = np.dstack([characters, np.where(is_found, "1", "0")])
    return characters[seen.any(axis=(1, 2))], alive[:, -1].sum()


@pytest.mark.parametrize("kind", ["cjs", "multistate", "live_dead", "popan", "robust_design", "closed"])
def test_two_classes_are_recovered(kind, evidence, tmp_path):
    characters, abundance = histories_and_abundance(kind, np.random.default_rng(0))
    (tmp_path / "histories.inp").write_text("".join(f"{''.join(row.ravel())} 1;\n" for row in characters))
    data = {"histories": "histories.inp"} | (
        {"secondary": [3] * OCCASIONS} if kind == "robust_design" else {}
    )
    config = {"name": kind, "model": {"kind": kind, "detection": "~ mixture"}, "data": data}
    (tmp_path / "config.yaml").write_text(yaml.safe_dump(config))
    run = ipm.fit(tmp_path / "config.yaml", runs_dir=tmp_path)

    estimates = run.posterior["estimates"]
    compared = {
        "detection of class 1": (SHY, estimates.sel(estimate="detection, class 1").values),
        "detection of class 2": (BOLD, estimates.sel(estimate="detection, class 2").values),
        "share": (SHARE, run.fit.flat("mixture_share")),
    }
    if "N" in run.posterior:
        compared["last abundance"] = (abundance, run.fit.flat("N")[:, -1])
    passed = []
    for name, (truth, draws) in compared.items():
        passed.append(abs(np.median(draws) - truth) < 4 * draws.std())
        evidence.row(
            f"`{kind}`: {name}", f"{truth:g}", f"{np.median(draws):.3g} (SD {draws.std():.2g})", passed[-1]
        )
    assert all(passed) and run.converged
    assert "uninformed:mixture" not in [caution.id for caution in run.cautions]
