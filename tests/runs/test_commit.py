"""The commit that a manifest records."""

import json
import shutil
import subprocess
from types import SimpleNamespace

import pytest

from ipm.runs import commit


def git(folder, *arguments):
    identity = ["-c", "user.name=test", "-c", "user.email=test@example.invalid", "-c", "commit.gpgsign=false"]
    done = subprocess.run(
        ["git", *identity, *arguments], cwd=folder, capture_output=True, text=True, check=True
    )
    return done.stdout.strip()


@pytest.fixture
def checkout(tmp_path, monkeypatch):
    if not shutil.which("git"):
        pytest.skip("needs Git")
    for name in ("ipm/model.py", "configs/stock.yaml"):
        (tmp_path / name).parent.mkdir()
        (tmp_path / name).write_text("")
    git(tmp_path, "init")
    git(tmp_path, "add", ".")
    git(tmp_path, "commit", "-m", "Start")
    monkeypatch.setattr(commit, "_CHECKOUT", tmp_path)
    return tmp_path


def test_a_clone_gives_its_commit_and_says_if_the_source_was_edited(checkout):
    head = git(checkout, "log", "--format=%H")
    (checkout / "configs" / "stock.yaml").write_text("name: mine")
    assert commit.source_commit() == head
    (checkout / "ipm" / "model.py").write_text("edited = True")
    assert commit.source_commit() == f"{head}+modified"


def test_a_clone_on_a_machine_without_git_has_no_known_commit(checkout, monkeypatch):
    monkeypatch.setenv("PATH", "")
    assert commit.source_commit() is None


@pytest.mark.parametrize(
    ("origin", "expected"),
    [(json.dumps({"vcs_info": {"vcs": "git", "commit_id": "abc123"}}), "abc123"), (None, None), ("{", None)],
)
def test_an_installed_copy_never_takes_the_commit_of_the_users_own_project(
    checkout, monkeypatch, origin, expected
):
    packages = checkout / ".venv" / "site-packages"
    packages.mkdir(parents=True)
    monkeypatch.setattr(commit, "_CHECKOUT", packages)
    monkeypatch.setattr(
        commit.metadata, "distribution", lambda name: SimpleNamespace(read_text=lambda file: origin)
    )
    assert commit.source_commit() == expected
