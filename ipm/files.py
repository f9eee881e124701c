"""Files on disk: their hashes, writing them whole, and where the cache lies."""

import hashlib
import os
import uuid
from pathlib import Path


def sha256(path: Path) -> str:
    with path.open("rb") as file:
        return hashlib.file_digest(file, "sha256").hexdigest()


def matches(path: Path, digest: str) -> bool:
    """Whether a file has that hash, or is text that had it before Git or a mail program converted its line ends."""
    if sha256(path) == digest:
        return True
    content = path.read_bytes()
    if b"\0" in content:
        return False
    unix = content.replace(b"\r\n", b"\n")
    return any(hashlib.sha256(text).hexdigest() == digest for text in (unix, unix.replace(b"\n", b"\r\n")))


def replace_file(path: Path, content: bytes) -> None:
    """A reader sees the old content or the new, never a part."""
    path.parent.mkdir(parents=True, exist_ok=True)
    temporary = path.with_name(f".{uuid.uuid4().hex}")
    try:
        with temporary.open("wb") as file:
            file.write(content)
            file.flush()
            os.fsync(file.fileno())
        temporary.replace(path)
    finally:
        temporary.unlink(missing_ok=True)


def cache_dir() -> Path:
    from platformdirs import user_cache_path

    return Path(os.environ.get("IPM_CACHE_DIR") or user_cache_path("ipm"))
