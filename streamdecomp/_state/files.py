"""Files that are whole after a crash or a power cut."""

from __future__ import annotations

import contextlib
import os
import shutil
import sys
from collections.abc import Iterable
from pathlib import Path
from typing import BinaryIO

from streamdecomp._state.packing import Bytes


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
            file.flush()
            os.fsync(file.fileno())
            if sys.platform == "win32":  # which cannot rename an open file
                file.close()
            os.replace(temporary, target)
        except BaseException:
            with contextlib.suppress(OSError):
                temporary.unlink()
            raise
    _sync_folder(target.parent)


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
            os.fsync(descriptor)
        finally:
            os.close(descriptor)
