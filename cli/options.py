"""Arguments and options that several commands share."""

from enum import StrEnum
from pathlib import Path
from typing import Annotated

from typer import Argument, Option


class DeviceKind(StrEnum):
    auto = "auto"
    cpu = "cpu"
    gpu = "gpu"


RUNS = Path("runs")
_RUN_HELP = "A run folder, or a config or name for its latest run."

ConfigFile = Annotated[Path, Argument(metavar="CONFIG", help="The YAML config.")]
RunName = Annotated[str, Argument(metavar="RUN", help=_RUN_HELP)]
LatestRun = Annotated[str | None, Argument(metavar="[RUN]", help=f"{_RUN_HELP} Left out, the latest run.")]
Set = Annotated[
    list[str] | None,
    Option("--set", metavar="KEY=VALUE", help="Change one setting, as in sampler.seed=2. Repeatable."),
]
RunsDir = Annotated[Path, Option("--runs-dir", metavar="DIR", help="Where runs are kept.")]
Device = Annotated[DeviceKind, Option("--device", help="Where to compute.")]
Json = Annotated[bool, Option("--json", help="Print one JSON object in place of text.")]
Strict = Annotated[
    bool, Option("--strict", help="Exit 4 if there is a caution that the config does not accept.")
]
Resume = Annotated[
    bool, Option("--resume", help="Carry on from the sampling that an interrupted call saved.")
]
Workers = Annotated[
    int | None,
    Option("--workers", min=1, max=1024, help="Local processes. Left out, one per core, or one on a GPU."),
]
Scheduler = Annotated[
    str | None,
    Option("--scheduler", metavar="ADDRESS", help="Use this Dask cluster in place of local processes."),
]
