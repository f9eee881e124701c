"""Published life cycles in JAGS, with whole animals, as the rival of `life_cycle`.

Each study has a model, STUDY.jags, and a script, STUDY.R, that makes its data and starting values. They use the names
of the study's config. `chain.R` runs one chain for a given CPU time.
"""

import subprocess
import tempfile
from collections.abc import Sequence
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path
from typing import NamedTuple

import numpy as np

HERE = Path(__file__).parent
STUDIES = ("woodchat", "elk", "killer_whale", "peregrine")
CHAINS = 2


class Draws(NamedTuple):
    """The (chain, draw) values under JAGS's names, such as `N[3]`, and all the CPU time that they took."""

    values: dict[str, np.ndarray]
    cpu_seconds: float


class _Chain(NamedTuple):
    names: list[str]
    draws: np.ndarray
    seconds_before: float
    seconds_sampling: float


def run_jags(data: Path, watched: Sequence[str], cpu_seconds: float) -> Draws:
    """Run the study whose files are in the folder `data`, with a chain on each core.

    The chains are cut to the same length, and JAGS is not charged for the draws that are cut off.
    """
    with ThreadPoolExecutor(CHAINS) as cores:
        jobs = [cores.submit(_chain, data, watched, cpu_seconds / CHAINS, seed + 1) for seed in range(CHAINS)]
    chains = [job.result() for job in jobs]
    length = min(chain.draws.shape[1] for chain in chains)
    draws = np.stack([chain.draws[:, :length] for chain in chains], axis=1)
    spent = sum(
        chain.seconds_before + chain.seconds_sampling * length / chain.draws.shape[1] for chain in chains
    )
    return Draws(dict(zip(chains[0].names, draws, strict=True)), spent)


def _chain(data: Path, watched: Sequence[str], cpu_seconds: float, seed: int) -> _Chain:
    with tempfile.TemporaryDirectory() as name:
        out = Path(name)
        arguments = [HERE / "chain.R", HERE / data.name, data, out, cpu_seconds, seed, *watched]
        subprocess.run(["Rscript", *map(str, arguments)], check=True)
        names = (out / "names.txt").read_text().split()
        draws = np.fromfile(out / "draws.bin").reshape(len(names), -1)
        return _Chain(names, draws, *np.loadtxt(out / "seconds.txt"))
