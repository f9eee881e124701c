"""Commands that prepare inputs."""

from dataclasses import asdict
from pathlib import Path
from typing import Annotated

from typer import Argument, Option

import ipm

from .options import RUNS, ConfigFile, Json, RunsDir, Set, Strict
from .results import print_labels
from .terminal import strict_code, terminal


def init(
    example: Annotated[str, Argument(help="A shipped config, such as cibw, narw, hobbs_pva or sle.")],
    folder: Annotated[Path, Argument(metavar="[DIR]", help="Where to put it.")] = Path(),
    as_json: Json = False,
) -> None:
    """Copy a shipped config and its data, to start from."""
    with terminal(as_json) as screen:
        config = ipm.init(example, folder)
        screen.say(f"Wrote {config}\nNext: ipm check {folder / config.name}")
        screen.result({"path": config.parent, "config": config})


def fetch(
    dataset: Annotated[str, Argument(help="The data set: narw.")],
    to: Annotated[Path | None, Option(metavar="DIR", help="Where to put it. Left out, data/DATASET.")] = None,
    source: Annotated[
        Path | None, Option("--from", metavar="DIR", help="Take the files from this folder.")
    ] = None,
    as_json: Json = False,
) -> None:
    """Download a public data set, checked against its hashes."""
    with terminal(as_json) as screen:
        from ipm.data.fetch import fetch

        folder = (to or Path("data") / dataset).absolute()
        files = fetch(dataset, folder, from_dir=source)
        for path in files:
            screen.say(f"Checked {path}")
        screen.result({"path": folder, "files": files})


def check(config: ConfigFile, overrides: Set = None, strict: Strict = False, as_json: Json = False) -> None:
    """Validate a config and its data, and say what was read."""
    with terminal(as_json) as screen:
        checked = ipm.check(config, overrides=overrides or ())
        if checked.cautions:
            screen.say(
                f"{checked.name}: this {checked.kind} config can be fitted, but see below.", "bold yellow"
            )
        else:
            screen.say(f"{checked.name}: a valid {checked.kind} config.", "bold green")
        for key, path in checked.files.items():
            screen.say(f"{key}: {path}")
        for sentence in checked.data:
            screen.say(f"- {sentence}")
        print_labels(screen, checked.simulated, checked.assumed)
        screen.cautions(checked.cautions, checked.accepted)
        screen.result(asdict(checked), strict_code(strict, checked.cautions, checked.accepted))


def simulate(
    config: ConfigFile,
    out: Annotated[
        Path | None, Option(metavar="DIR", help="A new folder. Left out, one in the runs folder.")
    ] = None,
    overrides: Set = None,
    runs_dir: RunsDir = RUNS,
    as_json: Json = False,
) -> None:
    """Write a data set with known truth, and a config that fits it."""
    with terminal(as_json) as screen:
        folder = ipm.simulate(config, out, overrides=overrides or (), runs_dir=runs_dir)
        screen.say(f"Wrote simulated data and truth.csv to {folder}\nNext: ipm fit {folder / 'config.yaml'}")
        screen.result({"path": folder, "config": folder / "config.yaml"})
