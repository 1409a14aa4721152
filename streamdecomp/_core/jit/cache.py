"""Compiled kernels on disk.

Each entry is one file, named for all that its code depends on, and begins with its own checksum.
One that is missing, cut or garbled is compiled again. One that cannot be written is done without.
Processes that need the same entry take turns, so that only the first compiles it.
"""

from __future__ import annotations

import contextlib
import functools
import hashlib
import inspect
import os
import pickle
import sys
import time
import uuid
from collections.abc import Callable, Iterator
from pathlib import Path
from typing import Any

import numba
from numba.core import caching, serialize
from numba.core.runtime import rtsys
from numba.misc.appdirs import AppDirs

from streamdecomp._core.jit import workers

_CORE = Path(__file__).parents[1]
_CHECKSUM = hashlib.sha256().digest_size
_PATIENCE = 120.0
"""The most seconds to wait for another process, which may have been suspended."""

unkept: set[str] = set()
"""The kernels that this process has compiled, and could not write."""


def folders() -> tuple[Path, Path]:
    """Where entries are sought. Neither need be writable, as in a container's image."""
    named = numba.config.CACHE_DIR
    return (
        Path(named, "streamdecomp") if named else _CORE / "__pycache__",
        Path(AppDirs("numba", appauthor=False).user_cache_dir, "streamdecomp"),
    )


def writable_folder() -> Path | None:
    """Where new entries go."""
    for folder in folders():
        with contextlib.suppress(OSError):
            folder.mkdir(parents=True, exist_ok=True)
            if os.access(folder, os.W_OK | os.X_OK):
                return folder
    return None


class Cache(caching.NullCache):
    """The entries of one kernel. With `quick`, loading one does not start numba's compiler."""

    def __init__(self, function: Callable[..., Any], quick: bool) -> None:
        self._name = f"{function.__module__.rpartition('.')[2]}.{function.__name__}"
        self._quick, self._turn = quick, contextlib.ExitStack()
        self._format = caching.CompileResultCacheImpl.__new__(caching.CompileResultCacheImpl)
        self._sources = _shared_sources() + _digest_of(Path(inspect.getfile(function)))

    def load_overload(self, signature: Any, context: Any) -> Any:
        self._turn.close()  # if the last compilation failed
        if self._quick:
            rtsys.initialize(context)
        else:
            context.refresh()
        name = self._file_name(signature, context.codegen())
        for place in folders():
            if found := self._read(place / name, context):
                return found
        if (folder := writable_folder()) is None:
            _say_once("compiling, as every run will until NUMBA_CACHE_DIR names a writable folder")
            return None
        _say_once("compiling, which takes some seconds the first time only")
        self._turn.enter_context(_turn_at(folder / f"{name}.lock"))
        if found := self._read(folder / name, context):
            self._turn.close()
            return found
        workers.work_beside(self._name)
        return None

    def save_overload(self, signature: Any, result: Any) -> None:
        with self._turn:
            unkept.add(self._name)
            if (folder := writable_folder()) is None or result.library.has_dynamic_globals:
                return
            path = folder / self._file_name(signature, result.codegen)
            draft = path.with_suffix(f".{uuid.uuid4().hex[:12]}.tmp")
            try:
                data = serialize.dumps(self._format.reduce(result))
                draft.write_bytes(hashlib.sha256(data).digest() + data)
                os.replace(draft, path)
                unkept.remove(self._name)
            except Exception as error:
                with contextlib.suppress(OSError):
                    draft.unlink()
                reason = getattr(error, "strerror", None) or type(error).__name__
                _say_once(f"cannot keep the compiled code in {folder} ({reason})")

    def _read(self, path: Path, context: Any) -> Any:
        with contextlib.suppress(Exception):
            data = path.read_bytes()
            if hashlib.sha256(data[_CHECKSUM:]).digest() == data[:_CHECKSUM]:
                return self._format.rebuild(context, pickle.loads(data[_CHECKSUM:]))
        return None

    def _file_name(self, signature: Any, codegen: Any) -> str:
        platform = sys.version, numba.__version__, codegen.magic_tuple(), numba.config.BOUNDSCHECK
        key = repr((self._sources, platform, self._quick, [str(each) for each in signature]))
        return f"{self._name}-{hashlib.sha256(key.encode()).hexdigest()[:16]}.kernel"


@contextlib.contextmanager
def _turn_at(path: Path) -> Iterator[None]:
    """Hold a lock, where the system has them. Without one, two processes only do the same work."""
    with contextlib.ExitStack() as stack:
        with contextlib.suppress(OSError, ImportError):
            import fcntl

            file = stack.enter_context(path.open("ab"))
            deadline = time.monotonic() + _PATIENCE
            while time.monotonic() < deadline:
                with contextlib.suppress(BlockingIOError):
                    fcntl.flock(file, fcntl.LOCK_EX | fcntl.LOCK_NB)
                    break
                time.sleep(0.02)
        yield
        with contextlib.suppress(OSError):
            path.unlink()


@functools.cache
def _shared_sources() -> str:
    """Numba would check a kernel's own file alone for changes, and not those of its callees."""
    sources = [*sorted(_CORE.rglob("*.py")), *sorted((_CORE.parent / "_time").glob("*.py"))]
    return "".join(map(_digest_of, sources))


@functools.cache
def _digest_of(source: Path) -> str:
    return hashlib.sha256(source.read_bytes()).hexdigest()


@functools.cache
def _say_once(message: str) -> None:
    with contextlib.suppress(OSError, ValueError, AttributeError):  # standard error may be closed
        sys.stderr.write(f"streamdecomp: {message}\n")
        sys.stderr.flush()
