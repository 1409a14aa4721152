"""Files that are whole after a crash or a power cut."""

from __future__ import annotations

import contextlib
import os
import shutil
import sys
import time
from collections.abc import Iterable
from pathlib import Path
from typing import BinaryIO

from streamdecomp._state.packing import MAGIC, Bytes

_READER_PATIENCE = 10.0
"""Seconds to wait, on Windows, for a reader to close the file that is to be replaced."""


def is_state(path: str | os.PathLike[str]) -> bool:
    """Whether it is a regular file that begins as saved state does. A pipe is left unread."""
    if not os.path.isfile(path):
        return False
    with open(path, "rb") as file:
        return file.read(len(MAGIC)) == MAGIC


def write_atomically(path: str | os.PathLike[str], data: Bytes | Iterable[Bytes]) -> None:
    """Replace a file, so that it holds either all of the old bytes or all of the new.

    The temporary file has a fixed name, so the next write clears up after one that was killed.
    A symbolic link is followed, and the file keeps its permissions.
    """
    target = Path(os.path.realpath(path))
    if target.exists() and not target.is_file():
        raise OSError(f"{os.fspath(path)!r} is not a regular file; give the path of one")
    if not target.parent.is_dir():
        raise FileNotFoundError(f"the folder of {os.fspath(path)!r} does not exist; make it first")
    temporary = target.with_name(f".{target.name}.tmp")
    with _open_alone(temporary) as file:
        try:
            with contextlib.suppress(OSError):  # a new file, or a disk that has no permissions
                shutil.copymode(target, temporary)
            file.writelines([data] if isinstance(data, bytes | bytearray | memoryview) else data)
            sync(file)
            if sys.platform == "win32":  # which cannot rename an open file
                file.close()
            _replace(temporary, target)
        except BaseException:
            with contextlib.suppress(OSError):
                temporary.unlink()
            raise
    _sync_folder(target.parent)


def append(path: Path, parts: Iterable[Bytes]) -> None:
    """Add to a file, durably. A crash may leave any part of the new bytes."""
    with path.open("ab") as file:
        file.writelines(parts)
        sync(file)


def sync(file: BinaryIO) -> None:
    """Make what has been written to a file outlast a power cut."""
    file.flush()
    _sync(file.fileno())


def _sync(descriptor: int) -> None:
    if sys.platform == "darwin":  # whose fsync leaves the data in the drive's own cache
        import fcntl

        with contextlib.suppress(OSError):  # not every file system has the full one
            fcntl.fcntl(descriptor, fcntl.F_FULLFSYNC)
            return
    os.fsync(descriptor)


def _replace(source: Path, target: Path) -> None:
    """Windows refuses to replace a file while a reader or a virus scanner has it open."""
    deadline = time.monotonic() + _READER_PATIENCE
    while sys.platform == "win32" and time.monotonic() < deadline:
        with contextlib.suppress(PermissionError):
            return os.replace(source, target)
        time.sleep(0.05)
    return os.replace(source, target)


def _open_alone(path: Path) -> BinaryIO:
    """Open a file empty, after any other writer has finished with it."""
    if sys.platform == "win32":
        return path.open("wb")
    import fcntl

    while True:
        file = os.fdopen(os.open(path, os.O_WRONLY | os.O_CREAT | os.O_NOFOLLOW, 0o666), "wb")
        with contextlib.suppress(OSError):  # some network disks have no locks
            fcntl.flock(file, fcntl.LOCK_EX)
        with contextlib.suppress(FileNotFoundError):
            if os.path.samestat(os.fstat(file.fileno()), path.stat()):
                file.truncate()
                return file
        file.close()  # the writer before has renamed it


def _sync_folder(folder: Path) -> None:
    with contextlib.suppress(OSError):  # not every system can open or sync a folder
        descriptor = os.open(folder, os.O_RDONLY)
        try:
            _sync(descriptor)
        finally:
            os.close(descriptor)
