"""Keeping two programs on this computer from using one thing. The system frees a dead program's locks."""

import contextlib
import hashlib
import os
import tempfile
from pathlib import Path

from filelock import BaseFileLock, FileLock, Timeout

from engine.errors import InputError


def claim(resource: str, patience: float = 0.3) -> BaseFileLock | None:
    """Take the lock on a named resource. None means that someone else holds it."""
    # Not the user's own temporary folder: a rig must be kept from other users' programs too.
    shared = Path(os.environ.get("PROGRAMDATA") or ("/tmp" if os.name == "posix" else tempfile.gettempdir()))
    folder = shared / "tankwatch-locks"
    name = hashlib.sha256(os.fsencode(resource)).hexdigest()[:24]
    try:
        with contextlib.suppress(FileExistsError):
            folder.mkdir()
            folder.chmod(0o777)
        lock = FileLock(folder / name, mode=0o666, thread_local=False)
        lock.acquire(timeout=patience)
    except Timeout:
        return None
    except OSError as error:
        raise InputError(f"{folder}: cannot take a lock there: {error.strerror}") from error
    return lock
