"""Recognise the code that is running, so that work saved by other code is never taken up.

A version or a commit will not do for that, since neither tells one uncommitted edit from the next.
"""

import functools
import hashlib
import time
import uuid
from pathlib import Path

import ipm
from ipm.files import sha256

PACKAGE = Path(ipm.__file__).parent


def source_hash() -> str | None:
    """Return one hash of the package's Python and YAML files.

    Return None if the files on disk may not be the code that is running, as when one has changed since the import.
    """
    try:
        found = [*PACKAGE.rglob("*.py"), *PACKAGE.rglob("*.yaml")]
        files = sorted(path for path in found if path.is_file())  # an editor may leave a link to nothing
        if any(_changed_since_import(file) for file in files):
            return None
        return _hash_of(tuple(files))
    except OSError:
        return None


def source_label() -> str:
    """Return that hash or, if there is none, a label that no saved work can have."""
    return source_hash() or uuid.uuid4().hex


def _changed_since_import(file: Path) -> bool:
    status = file.stat()
    changed_at = max(status.st_mtime, status.st_ctime)
    return ipm._IMPORTED_AT < changed_at <= time.time()


@functools.cache
def _hash_of(files: tuple[Path, ...]) -> str:
    hashes = [(file.relative_to(PACKAGE).as_posix(), sha256(file)) for file in files]
    return hashlib.sha256(repr(hashes).encode()).hexdigest()
