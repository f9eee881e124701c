"""Time and memory of an `ipm` command, as a user meets them."""

import json
import os
import subprocess
import sys
import tempfile
import time
from dataclasses import dataclass
from pathlib import Path

CONFIGS = Path(__file__).parent.parent / "configs"


@dataclass(frozen=True)
class Cost:
    path: Path
    seconds: float
    cpu_seconds: float
    gigabytes: float
    converged: bool

    def __str__(self) -> str:
        verdict = "" if self.converged else ", NOT converged"
        return f"{self.seconds:.1f} s ({self.cpu_seconds:.0f} s of CPU), {self.gigabytes:.2f} GB{verdict}"


def measure(*arguments: object, folder: Path, cache: Path | None = None) -> Cost:
    """Run a command with its runs in `folder`. With no `cache`, everything is compiled afresh."""
    command = [sys.executable, "-m", "ipm.cli", *map(str, arguments), "--runs-dir", str(folder), "--json"]
    environment = os.environ | {"IPM_CACHE_DIR": str(cache or tempfile.mkdtemp(prefix=".", dir=folder))}
    with tempfile.TemporaryFile("w+") as out, tempfile.TemporaryFile("w+") as err:
        started = time.perf_counter()
        process = subprocess.Popen(command, env=environment, stdout=out, stderr=err)
        _, status, usage = os.wait4(process.pid, 0)
        seconds, process.returncode = time.perf_counter() - started, os.waitstatus_to_exitcode(status)
        out.seek(0)
        err.seek(0)
        if process.returncode not in (0, 3):
            sys.exit(err.read())
        path = Path(json.load(out)["path"])
    gigabytes = usage.ru_maxrss / (1e9 if sys.platform == "darwin" else 1e9 / 1024)
    return Cost(path, seconds, usage.ru_utime + usage.ru_stime, gigabytes, process.returncode == 0)
