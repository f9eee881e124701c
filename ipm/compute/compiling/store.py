"""Compiled work in the user's cache. An entry that is absent, damaged or cannot be written only costs time."""

import contextlib
import hashlib
import os
import pickle
from pathlib import Path
from typing import Any

from ipm.files import cache_dir, replace_file

MOST_BYTES = 500_000_000


def key_of(*parts: object) -> str:
    return hashlib.sha256(repr(parts).encode()).hexdigest()


def read(key: str) -> Any:
    """What was written under this key, or None. The caller then writes it afresh, over any damaged entry."""
    path = _folder() / key
    try:
        content = path.read_bytes()
    except OSError:
        return None
    checksum, payload = content[:32], content[32:]
    if checksum != _checksum(key, payload):
        return None
    with contextlib.suppress(OSError):
        os.utime(path)
    return pickle.loads(payload)


def write(key: str, value: object) -> None:
    """Of several writers, one wins whole. The entries longest unused make way."""
    payload = pickle.dumps(value)
    with contextlib.suppress(OSError):
        _folder().mkdir(mode=0o700, parents=True, exist_ok=True)
        replace_file(_folder() / key, _checksum(key, payload) + payload)
        entries = [(path.stat(), path) for path in _folder().iterdir()]
        total = 0
        for status, path in sorted(entries, key=lambda entry: -entry[0].st_mtime):
            total += status.st_size
            if total > MOST_BYTES:
                path.unlink(missing_ok=True)


def _folder() -> Path:
    return cache_dir() / "compiled"


def _checksum(key: str, payload: bytes) -> bytes:
    return hashlib.sha256(key.encode() + payload).digest()
