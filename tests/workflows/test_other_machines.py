"""Git on Windows, file systems without locks, and Pythons that are too old."""

import errno
import os
import shutil
import subprocess

import pytest

import ipm
from ipm.runs.staging import Staging


def through_git(folder, target):
    """Commit a folder and check it out again as Git for Windows does."""
    git = ["git", "-c", "core.autocrlf=true", "-c", "user.name=test", "-c", "user.email=test@example.org"]
    for step in (["init"], ["add", "."], ["commit", "-m", "Keep the run"], ["clone", ".", target]):
        subprocess.run([*git, *step], cwd=folder, check=True, capture_output=True)
    return target


@pytest.mark.usefixtures("no_figures")
def test_git_leaves_a_new_run_as_it_is(config, tmp_path):
    run = ipm.fit(config)
    copy = through_git(run.path.parent, tmp_path / "clone") / "v001"
    assert all((copy / name).read_bytes() == (run.path / name).read_bytes() for name in run.manifest.hashes)


def test_an_old_run_opens_with_other_line_ends_but_not_with_other_numbers(command, old_run, tmp_path):
    copy = through_git(old_run("cjs").parent, tmp_path / "clone") / "v001"
    table = copy / "tables" / "parameters.csv"
    assert b"\r\n" in table.read_bytes()
    assert command("show", copy).exit_code == 0
    table.write_bytes(table.read_bytes().replace(b"0.", b"1.", 1))
    assert "has changed" in command("show", copy).stderr


@pytest.mark.parametrize("code", [errno.ENOLCK, errno.ENOTSUP])
def test_without_locks_work_is_resumed_and_nobody_elses_is_removed(monkeypatch, tmp_path, code):
    def refuse(*arguments):
        raise OSError(code, os.strerror(code))

    monkeypatch.setattr("fcntl.flock", refuse)
    running = Staging(tmp_path, "fit")
    running.checkpoints.mkdir()
    (running.checkpoints / "block").write_text("draws")
    with Staging(tmp_path, "fit", resume=True) as second:
        assert second.resumed and (second.checkpoints / "block").read_text() == "draws"
        assert second.publish(tmp_path / "name").name == "v001"
    assert running.publish(tmp_path / "name").name == "v002"


@pytest.mark.parametrize(
    ("given", "newer", "message"),
    [
        ("", False, "None was found"),
        ("python3", True, "PYTHON=python3 is Python 3.9.6"),
        ("", True, "no network"),
    ],
)
def test_make_run_finds_a_new_enough_python_or_leaves_nothing(root, tmp_path, given, newer, message):
    tools, venv = tmp_path / "bin", tmp_path / "venv"
    tools.mkdir()
    for name in ("sh", "rm", "rmdir", "mkdir", "cp"):
        (tools / name).symlink_to(shutil.which(name))
    scripts = {"python3": '[ "$1" = --version ] && echo Python 3.9.6'}
    if newer:
        scripts["python3.12"] = (
            'case "$2" in venv) mkdir -p "$4/bin"; cp "$0" "$4/bin/python";; pip) echo no network >&2; exit 1;; esac'
        )
    for name, script in scripts.items():
        (tools / name).write_text(f"#!/bin/sh\n{script}\n")
        (tools / name).chmod(0o755)
    arguments = [shutil.which("make"), "run", f"VENV={venv}", f"PYTHON={given}"]
    done = subprocess.run(arguments, cwd=root, env={"PATH": str(tools)}, capture_output=True, text=True)
    assert done.returncode and message in done.stderr
    assert not venv.exists()
