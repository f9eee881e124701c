"""What is left when a command is stopped, and what it advises."""

import errno
import os
import signal
import subprocess
import sys
import time
from pathlib import Path

import pandas as pd
import psutil
import pytest
from filelock import FileLock

import ipm
from ipm import source
from ipm.models.configs import load_config
from ipm.runs.finding import scan_runs
from ipm.runs.staging import Staging, work_folders
from ipm.workflows import study as studies
from ipm.workflows.pool import guarded
from ipm.workflows.study_record import study_label

pytestmark = pytest.mark.usefixtures("no_figures")

# Two workers each say who they are, and then wait for as long as they are told.
WORKERS = """
import os, sys, time
import ipm.compute.jax_setup
from ipm.cli.terminal import terminal
from ipm.workflows.pool import run_tasks

def work(seconds):
    os.write(1, f"{os.getpid()}\\n".encode())
    time.sleep(seconds)

ipm.compute.jax_setup.start_jax = lambda device: "cpu"
try:
    with terminal(False, "Carry on."):
        list(run_tasks(work, [float(sys.argv[1])] * 2, "cpu", 2, None))
except Exception as end:
    sys.exit(end.exit_code)
"""


@pytest.mark.parametrize(
    ("sent", "code"), [(None, 0), (signal.SIGTERM, 143), (signal.SIGKILL, -signal.SIGKILL)]
)
def test_workers_end_with_their_command_on_a_machine_without_pgrep(tmp_path, sent, code):
    arguments = [sys.executable, "-c", WORKERS, "600" if sent else "0"]
    pipes = {"stdout": subprocess.PIPE, "stderr": subprocess.PIPE, "text": True}
    parent = subprocess.Popen(arguments, env=os.environ | {"PATH": str(tmp_path)}, **pipes)
    started = [psutil.Process(parent.pid)]
    try:
        if sent:
            started += [psutil.Process(int(parent.stdout.readline())) for _ in range(2)]
            parent.send_signal(sent)
        # The workers hold these pipes too, so this returns only when they have ended.
        _, said = parent.communicate(timeout=120)
    except BaseException:
        for process in filter(psutil.Process.is_running, started):
            process.kill()
        raise
    assert parent.returncode == code
    assert "Traceback" not in said
    assert ("Carry on." in said) == (sent == signal.SIGTERM)


STUDY = {"study.datasets": 3, "sampler.draws": 50, "study.fits": {"007": {}, "NA": {"sampler.warmup": 100}}}


def stop_after_two(stage, done, total):
    if done == 2:
        raise KeyboardInterrupt


@pytest.fixture
def fitted(monkeypatch):
    """The numbers of the data sets that studies have fitted."""
    numbers = []
    simulate_and_fit = studies._simulate_and_fit
    monkeypatch.setattr(
        studies, "_simulate_and_fit", lambda task: numbers.append(task.dataset) or simulate_and_fit(task)
    )
    return numbers


def test_a_stopped_study_carries_on_to_the_same_tables(command, config, fitted):
    whole = ipm.study(config, overrides=STUDY, workers=1)
    with pytest.raises(KeyboardInterrupt):
        ipm.study(config, overrides=STUDY, workers=1, progress=stop_after_two)
    assert "repeat its command" in command("runs").stderr
    with pytest.raises(ipm.InputError, match="no meaning with --scheduler"):
        ipm.study(config, overrides=STUDY, workers=1, scheduler="unused")
    (first,) = Path("runs").glob(".unfinished-*/checkpoints/0.json")
    first.write_bytes(first.read_bytes()[:-9])

    fitted.clear()
    resumed = ipm.study(config, overrides=STUDY, workers=1)
    assert fitted == [1, 3]
    pd.testing.assert_frame_equal(resumed.estimates, whole.estimates, check_exact=True)
    for table in (whole.path / "tables").iterdir():
        assert (resumed.path / "tables" / table.name).read_bytes() == table.read_bytes()
    assert [path.name for path in Path("runs").iterdir()] == ["_studies"]


@pytest.mark.parametrize(
    "change", [{"sampler.seed": 2}, {"simulate.survival": 0.7}, {"study.fits.007": None}]
)
def test_a_changed_study_takes_nothing_from_a_stopped_one(config, monkeypatch, change):
    fitted = []
    monkeypatch.setattr(
        studies, "_simulate_and_fit", lambda task: fitted.append(task.dataset) or pd.DataFrame()
    )
    for settings in (STUDY, STUDY | change):
        with pytest.raises(KeyboardInterrupt):
            ipm.study(config, overrides=settings, workers=1, progress=stop_after_two)
    assert fitted == [1, 2, 1, 2]


@pytest.fixture
def edit_source(monkeypatch, tmp_path):
    """Put a made-up package in place of ours. The function that is returned writes a file, as before a new import."""
    package = tmp_path / "source"
    (package / "models").mkdir(parents=True)
    monkeypatch.setattr(source, "PACKAGE", package)

    def edit(name, text):
        (package / "models" / name).write_text(text)
        monkeypatch.setattr(ipm, "_IMPORTED_AT", time.time())
        source._hash_of.cache_clear()

    return edit


@pytest.mark.parametrize("name", ["model.py", "scenarios.yaml"])
def test_a_study_is_named_anew_after_each_edit_of_the_source(config, edit_source, name):
    (source.PACKAGE / ".#model.py").symlink_to("nowhere")
    labels = []
    for text in ("rate = 1", "rate = 2", "rate = 1"):
        edit_source(name, text)
        labels.append(study_label([load_config(config)], "cpu"))
    assert labels[0] == labels[2] != labels[1]


def test_code_that_was_edited_after_its_import_saves_nothing_under_the_new_name(edit_source, monkeypatch):
    edit_source("model.py", "rate = 2")
    label = source.source_label()
    monkeypatch.setattr(ipm, "_IMPORTED_AT", time.time() - 60)
    assert len({label, source.source_label(), source.source_label()}) == 3


def test_a_fit_does_not_resume_from_the_sampling_of_other_code(config, edit_source, monkeypatch):
    def stop(config, data, progress, checkpoints):
        (work,) = set(work_folders(Path("runs"))) - set(earlier)
        (work / "checkpoints").mkdir(exist_ok=True)
        raise KeyboardInterrupt

    monkeypatch.setattr("ipm.workflows.fit.run_fit", stop)
    for text in ("rate = 1", "rate = 2"):
        earlier = work_folders(Path("runs"))
        edit_source("model.py", text)
        with pytest.raises(KeyboardInterrupt):
            ipm.fit(config, resume=True)
    assert len(work_folders(Path("runs"))) == 2


def kill_while_writing(home):
    script = (
        "import os, signal, sys; from pathlib import Path; from ipm.runs.staging import Staging\n"
        "staging = Staging(Path(sys.argv[1]))\n"
        "(staging.folder / 'half').touch()\n"
        "os.kill(os.getpid(), signal.SIGKILL)"
    )
    subprocess.run([sys.executable, "-c", script, home])


@pytest.mark.parametrize("label", ["", "stock"])
def test_the_work_of_another_account_is_left_alone_and_stops_nothing(tmp_path, monkeypatch, label):
    theirs = tmp_path / f".unfinished-{label}-0123456789ab"
    theirs.mkdir()
    acquire = FileLock.acquire

    def acquire_only_ours(lock, **options):
        if lock.lock_file == f"{theirs}.lock":
            raise PermissionError(errno.EACCES, "Permission denied")
        return acquire(lock, **options)

    monkeypatch.setattr(FileLock, "acquire", acquire_only_ours)
    with Staging(tmp_path, label, resume=bool(label)) as staging:
        assert staging.publish(tmp_path / "stock").name == "v001"
    assert work_folders(tmp_path) == [theirs]


@pytest.mark.parametrize("label", ["", "stock"])
def test_a_closed_work_folder_without_a_lock_is_neither_taken_nor_listed(tmp_path, monkeypatch, label):
    theirs = tmp_path / f".unfinished-{label}-0123456789ab"
    (theirs / "checkpoints").mkdir(parents=True)
    monkeypatch.setattr(os, "access", lambda path, *_, **__: Path(path) != theirs)
    with Staging(tmp_path, label, resume=bool(label)) as staging:
        assert not staging.resumed
    assert work_folders(tmp_path) == [theirs]
    assert scan_runs(tmp_path) == ([], [])


def test_what_a_killed_command_leaves_is_listed_and_then_removed(command, old_run):
    run = old_run("aggregate")
    with Staging(run) as running:
        kill_while_writing(run)
        kill_while_writing("runs")
        (left,) = set(work_folders(run)) - {running.root}
        listed = command("runs").stderr
        assert f"{left.name}: a projection" in listed
        assert "nothing in it can be used" in listed
        ipm.project(run, overrides={"projection.paths": 10})
        assert work_folders(run) == [running.root]
    ipm.batch("absent.yaml")
    assert not list(Path("runs").rglob(".unfinished-*"))


def fill_disk(*_, **__):
    raise OSError(errno.ENOSPC, "No space left on device")


def interrupt(*_, **__):
    raise KeyboardInterrupt


@pytest.mark.parametrize(("fault", "code"), [(fill_disk, 2), (interrupt, 130)])
@pytest.mark.parametrize(
    "name", ["fit", "retro", "project", "report", "rerun", "compare", "simulate", "init", "batch", "study"]
)
def test_only_a_command_that_has_resume_advises_it(command, old_run, monkeypatch, name, fault, code):
    run = old_run("cjs")
    monkeypatch.setattr(ipm, "rebuild_report" if name == "report" else name, fault)
    result = command(name, run)
    assert result.exit_code == code
    assert ("--resume" in result.stderr) == ("--resume" in command(name, "--help").stdout)
    assert ("To carry on" in result.stderr) == (name in ("fit", "retro", "batch", "study"))


def test_a_full_disk_in_a_worker_is_no_bug():
    failure = guarded(fill_disk)
    assert failure.is_bad_input
    assert "Free some space" in failure.message
