"""Whole commands, side by side with an earlier release: the same Python, the same libraries, turn about.

python -m benchmarks.release [--repeats 5] [--release-repeats 3] [--keep FOLDER] [COMMAND ...]
"""

import argparse
import io
import statistics
import subprocess
import sys
import tarfile
import tempfile
from collections.abc import Iterator, Sequence
from pathlib import Path

import pandas as pd

from benchmarks.measure import CONFIGS, OURS, ROOT, Cost, measure, right_whales

RELEASE = "db676d3"
COMMANDS = {
    "cibw": "fit cibw, empty cache",
    "project": "project cibw, the first call after a fit",
    "again": "fit cibw, with another seed and survival estimate",
    "narw": "fit narw, empty cache",
    "sle": "fit sle, the release's config",
    "hobbs_pva": "fit hobbs_pva",
}


def unpack(folder: Path) -> list[str]:
    """Take the release from git, and return the command that runs it."""
    archive = subprocess.run(["git", "archive", RELEASE], cwd=ROOT, stdout=subprocess.PIPE).stdout
    if not archive:
        sys.exit(f"This benchmark needs a git clone whose history has {RELEASE}.")
    with tarfile.open(fileobj=io.BytesIO(archive)) as files:
        files.extractall(folder, filter="data")
    subprocess.run([sys.executable, "-m", "compileall", "-q", folder / "ipm", folder / "cli"], check=True)
    code = (
        f"import sys; sys.path.insert(0, {str(folder)!r}); import cli, ipm; "
        f"assert ipm.__file__.startswith({str(folder)!r}); cli.main()"
    )
    return [sys.executable, "-c", code]


def one_round(
    wanted: Sequence[str], program: Sequence[str], configs: dict[str, Path], folder: Path, seed: int
) -> Iterator[tuple[str, Cost]]:
    """Each version fits its own shipped configs, but for `sle`. Only the three Cook Inlet commands share a cache."""

    def run(*arguments: object, settings: Sequence[str] = (), cache: Path | None = None) -> Cost:
        options = [word for setting in settings for word in ("--set", setting)]
        return measure(*arguments, *options, folder=folder, cache=cache, program=program)

    seeded = f"sampler.seed={seed}"
    if {"cibw", "project", "again"} & set(wanted):
        cache = Path(tempfile.mkdtemp(prefix=".", dir=folder))
        yield "cibw", run("fit", configs["cibw"], settings=[seeded], cache=cache)
        if "project" in wanted:
            yield "project", run("project", "cibw", cache=cache)
        if "again" in wanted:
            changes = [f"sampler.seed={seed + 100}", "data.survival_estimate.mean=0.94"]
            yield "again", run("fit", configs["cibw"], settings=changes, cache=cache)
    for name in ("narw", "sle", "hobbs_pva"):
        if name in wanted:
            yield (
                name,
                run("fit", configs[name], settings=[seeded, *(right_whales() if name == "narw" else ())]),
            )


def summary(release: list[Cost], ours: list[Cost]) -> dict[str, object]:
    def medians(figure: str) -> list[float]:
        return [statistics.median(getattr(cost, figure) for cost in costs) for costs in (release, ours)]

    row: dict[str, object] = {}
    for figure, unit in (("seconds", "s"), ("cpu_seconds", "CPU s"), ("gigabytes", "GB")):
        row[f"{unit} before"], row[unit] = medians(figure)
    before, after = medians("seconds")
    passes = [f"{sum(cost.converged for cost in costs)}/{len(costs)}" for costs in (release, ours)]
    return {"speed-up": before / after, **row, "passed before": passes[0], "passed": passes[1]}


def main(wanted: Sequence[str], repeats: int, release_repeats: int, folder: Path) -> None:
    old = folder / f".{RELEASE}"
    programs = {"release": unpack(old), "ours": OURS}
    costs: dict[tuple[str, str], list[Cost]] = {}
    for seed in range(1, repeats + 1):
        for version, home in (("release", old / "configs"), ("ours", CONFIGS)):
            if version == "release" and seed > release_repeats:
                continue
            configs = {name: home / f"{name}.yaml" for name in COMMANDS} | {
                "sle": old / "configs" / "sle.yaml"
            }
            (folder / version).mkdir(exist_ok=True)
            for name, cost in one_round(wanted, programs[version], configs, folder / version, seed):
                costs.setdefault((name, version), []).append(cost)
                print(f"seed {seed}, {version}, {COMMANDS[name]}: {cost}", flush=True)
    rows = {COMMANDS[name]: summary(costs[name, "release"], costs[name, "ours"]) for name in wanted}
    print(f"Medians, against {RELEASE}:")
    print(pd.DataFrame.from_dict(rows, orient="index").to_string(float_format="{:.2f}".format))


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("commands", nargs="*", help=f"any of {', '.join(COMMANDS)}; by default, all")
    parser.add_argument("--repeats", type=int, default=5, help="each has a seed of its own")
    parser.add_argument("--release-repeats", type=int, default=3, help="fewer for the release, which is slow")
    parser.add_argument("--keep", type=Path, default=ROOT / "runs" / "_benchmarks", help="where the runs go")
    asked = parser.parse_args()
    if unknown := set(asked.commands) - set(COMMANDS):
        parser.error(f"there is no command {min(unknown)}")
    asked.keep.mkdir(parents=True, exist_ok=True)
    main(
        asked.commands or list(COMMANDS),
        asked.repeats,
        asked.release_repeats,
        asked.keep.absolute(),
    )
