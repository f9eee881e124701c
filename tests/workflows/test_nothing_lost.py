import errno
import json
import signal
import subprocess
import sys
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path

import pytest

import ipm
from ipm.runs.staging import Staging

pytestmark = pytest.mark.usefixtures("no_figures")


def test_a_killed_fit_leaves_no_run_and_resumes_to_the_same_draws(command, config):
    whole = ipm.fit(config)
    script = (
        "import os, signal, ipm\n"
        "def die(stage, done, total):\n"
        "    if (stage, done) == ('Sampling', 300): os.kill(os.getpid(), signal.SIGKILL)\n"
        "ipm.fit('config.yaml', progress=die)"
    )
    assert subprocess.run([sys.executable, "-c", script]).returncode == -signal.SIGKILL
    assert [run.path for run in ipm.list_runs()] == [whole.path]
    assert "--resume" in command("runs").stderr
    assert "Nothing saved" in command("fit", config, "--resume", "--set", "sampler.seed=2").stderr
    assert "Resuming" in command("fit", config, "--resume").stderr
    assert ipm.open_run().posterior.equals(whole.posterior)
    assert [path.name for path in Path("runs").iterdir()] == ["birds_simulated"]


@pytest.mark.parametrize(
    ("error", "code"), [(KeyboardInterrupt(), 130), (OSError(errno.ENOSPC, "No space left on device"), 2)]
)
@pytest.mark.parametrize(
    "where", ["ipm.workflows.fit.write_netcdf", "ipm.workflows.fit.write_json", "pathlib.Path.rename"]
)
def test_an_interruption_or_a_full_disk_keeps_earlier_runs_and_the_sampling(
    command, config, monkeypatch, where, error, code
):
    earlier = ipm.fit(config)

    def fail(*_):
        raise error

    with monkeypatch.context() as patch:
        patch.setattr(where, fail)
        result = command("fit", config)
    assert result.exit_code == code and "--resume" in result.stderr
    earlier.verify()
    assert list(Path("runs").rglob("manifest.json")) == [Path("runs/birds_simulated/v001/manifest.json")]
    assert "Resuming" in command("fit", config, "--resume").stderr


def test_a_failure_in_the_figures_keeps_the_posterior(command, config, monkeypatch):
    with monkeypatch.context() as patch:
        patch.setattr("ipm.report.drawing.draw", lambda chart: 1 / 0)
        run = ipm.fit(config)
    assert "ZeroDivisionError" in run.manifest.warnings[0]
    assert run.posterior["survival"].size == 2400
    assert "<img" not in (run.path / "report.html").read_text()
    assert command("report").exit_code == 0
    assert "<img" in (run.path / "report.html").read_text()


def test_ten_writers_at_once_get_ten_versions(tmp_path):
    script = (
        "import sys; from pathlib import Path; from ipm.runs.staging import Staging\n"
        "with Staging(Path('runs'), 'same') as staging:\n"
        "    staging.checkpoints.mkdir(); (staging.folder / 'who').write_text(sys.argv[1])\n"
        "    print(flush=True); sys.stdin.read(); staging.publish(Path('runs/same'))"
    )
    pipes = {"stdin": subprocess.PIPE, "stdout": subprocess.PIPE, "cwd": tmp_path}
    writers = [subprocess.Popen([sys.executable, "-c", script, str(i)], **pipes) for i in range(10)]
    for writer in writers:
        writer.stdout.readline()
    with Staging(tmp_path / "runs", "same", resume=True) as latecomer:
        assert not latecomer.resumed
    for writer in writers:
        writer.stdin.close()
    assert [writer.wait() for writer in writers] == [0] * 10
    written = {path.parent.name: path.read_text() for path in tmp_path.glob("runs/*/*/who")}
    assert sorted(written) == [f"v{i:03d}" for i in range(1, 11)]
    assert sorted(written.values()) == list("0123456789")


@pytest.mark.parametrize(
    ("file", "content", "message"),
    [
        ("posterior.nc", b"cut short", "posterior.nc: the run is damaged"),
        ("inputs/histories.csv", None, "is missing"),
        ("tables/parameters.csv", b"parameter\n", "has changed"),
        ("config.yaml", b"!!python/object/apply:os.getcwd []", "has changed"),
        ("manifest.json", b"{", "is damaged"),
        ("manifest.json", b"[]", "is damaged"),
        ("manifest.json", None, "not a finished run"),
        ("manifest.json", json.dumps({"format_version": 99}).encode(), "format 99.*Upgrade"),
    ],
)
def test_a_damaged_or_newer_run_gets_a_clear_message(command, old_run, file, content, message):
    folder = old_run("cjs")
    (folder / file).unlink()
    if content:
        (folder / file).write_bytes(content)
    with pytest.raises(ipm.InputError, match=message):
        ipm.open_run(folder).verify()
    for name in ("show", "report", "project", "rerun"):
        assert command(name, folder).exit_code == 2
    assert command("runs").exit_code == 0


def test_writers_that_tidy_up_together_never_take_each_others_work(tmp_path):
    def write(number):
        with Staging(tmp_path, "same", resume=number % 2 == 0) as staging:
            staging.checkpoints.mkdir(exist_ok=True)
            (staging.folder / "who").write_text(str(number))
            staging.publish(tmp_path / "same")
        return staging.resumed

    with ThreadPoolExecutor(10) as writers:
        assert not any(list(writers.map(write, range(300))))
    assert sorted(int(path.read_text()) for path in tmp_path.glob("same/*/who")) == list(range(300))
    assert [path.name for path in tmp_path.iterdir()] == ["same"]
