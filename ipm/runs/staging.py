"""Build a folder out of sight, then give it the next version number in one atomic rename."""

import contextlib
import errno
import glob
import os
import re
import shutil
import uuid
from collections.abc import Generator
from pathlib import Path

from filelock import FileLock, Timeout

from ipm.errors import InputError

PREFIX = ".unfinished-"
_ID_LENGTH = 12
_NO_LOCKS = {errno.ENOLCK, errno.ENOTSUP, errno.EOPNOTSUPP, errno.ENOSYS}


def versions(parent: Path) -> list[Path]:
    """The version folders in `parent`, oldest first."""
    found = [path for path in parent.glob("v*") if re.fullmatch(r"v[0-9]{3,}", path.name)]
    return sorted(found, key=lambda path: int(path.name[1:]))


def work_folders(home: Path) -> list[Path]:
    """List the work folders in `home`, whether or not their processes still live."""
    return sorted(path for path in home.glob(f"{PREFIX}*") if path.is_dir())


def is_usable(work_folder: Path) -> bool:
    """Say whether this account may read and change a work folder. In a shared folder, another's may be closed."""
    return os.access(work_folder, os.R_OK | os.W_OK | os.X_OK)


class Staging:
    """A hidden work folder, locked for as long as its process lives.

    `folder` becomes the version. `checkpoints` outlives a crash, for a later staging of the same `label`.
    The lock lies beside the work folder, is taken before that is made, and goes only after it. So a folder that
    is still there when its lock can be had belongs to nobody. On a file system without locks that cannot be
    known, so other work folders are never taken or removed there, and resuming copies their checkpoints.

    Work that saves no checkpoints, such as a projection, has no label. What a killed process left of such work is
    removed by the next in the same `home`, before it writes anything.
    """

    def __init__(self, home: Path, label: str = "", *, resume: bool = False) -> None:
        self.home = home
        self.label = label
        with contextlib.closing(self._abandoned()) as abandoned:
            earlier = next(abandoned, None) if resume else None
        if not label:
            self._discard_abandoned()
        self.resumed = earlier is not None
        if earlier:
            self.root, self._lock = earlier
        else:
            self.root = home / f"{PREFIX}{label}-{uuid.uuid4().hex[:_ID_LENGTH]}"
            self._lock = _lock_of(self.root)
            home.mkdir(parents=True, exist_ok=True)
            is_locked = _acquire(self._lock, blocking=True)
            self.root.mkdir()
            if resume and not is_locked:
                self.resumed = self._copy_checkpoints()
        self.folder = self.root / "folder"
        self.checkpoints = self.root / "checkpoints"
        shutil.rmtree(self.folder, ignore_errors=True)
        self.folder.mkdir()

    def _others(self) -> list[Path]:
        """The work folders of this label that this account may use, fullest first."""
        found = filter(is_usable, self.home.glob(f"{PREFIX}{glob.escape(self.label)}-{'?' * _ID_LENGTH}"))
        return sorted(found, key=lambda path: -sum(len(files) for *_, files in os.walk(path)))

    def _copy_checkpoints(self) -> bool:
        for root in self._others():
            with contextlib.suppress(OSError):
                shutil.copytree(root / "checkpoints", self.root / "checkpoints", dirs_exist_ok=True)
                return True
        return False

    def _abandoned(self) -> Generator[tuple[Path, FileLock], None, None]:
        """Those whose process has died, each with its lock taken."""
        for root in self._others():
            lock = _lock_of(root)
            try:
                if not _acquire(lock, blocking=False):
                    continue
            except (Timeout, FileNotFoundError, PermissionError):
                continue  # it is in use, has just been removed, or belongs to another account
            if (root / "checkpoints").exists():
                yield root, lock
            else:
                _discard(root, lock)

    def __enter__(self) -> "Staging":
        return self

    def __exit__(self, kind: type[BaseException] | None, *_: object) -> None:
        # Bad input would only be met again. But it must not cost the work of an earlier call.
        may_carry_on = kind is not None and (self.resumed or not issubclass(kind, InputError))
        if may_carry_on and self.checkpoints.exists():
            shutil.rmtree(self.folder, ignore_errors=True)
            self._lock.release()
        else:
            _discard(self.root, self._lock)
        if kind is None:
            self._discard_abandoned()

    def _discard_abandoned(self) -> None:
        for root, lock in self._abandoned():
            _discard(root, lock)

    def publish(self, parent: Path) -> Path:
        """Renaming onto a folder that has content fails, so two writers can never take one number."""
        (self.folder / ".gitattributes").write_bytes(
            b"# Converting line ends would break the hashes.\n* -text\n"
        )
        for path in self.folder.rglob("*"):
            if path.is_file():
                with path.open("r+b") as file:
                    os.fsync(file.fileno())
        parent.mkdir(parents=True, exist_ok=True)
        while True:
            taken = versions(parent)
            target = parent / f"v{int(taken[-1].name[1:]) + 1 if taken else 1:03d}"
            try:
                self.folder.rename(target)
            except OSError:
                if not target.exists():
                    raise
            else:
                return target


def _lock_of(root: Path) -> FileLock:
    return FileLock(f"{root}.lock")


def _acquire(lock: FileLock, *, blocking: bool) -> bool:
    """False on a file system that has no locks, as on many clusters."""
    try:
        lock.acquire(blocking=blocking)
    except NotImplementedError:
        return False
    except OSError as error:
        if error.errno not in _NO_LOCKS:
            raise
        return False
    return True


def _discard(root: Path, lock: FileLock) -> None:
    shutil.rmtree(root, ignore_errors=True)
    lock.release()
    with contextlib.suppress(OSError):
        Path(lock.lock_file).unlink()
