"""Compiled kernels on disk, in numba's cache folder.

Each entry is one file, named for all that its code depends on, and begins with its own checksum.
One that is missing, cut or garbled is compiled again. One that cannot be written is done without.
"""

from __future__ import annotations

import contextlib
import functools
import hashlib
import inspect
import os
import pickle
import sys
import uuid
from collections.abc import Callable
from pathlib import Path
from typing import Any

import numba
from numba.core import caching, serialize
from numba.core.runtime import rtsys

_CHECKSUM = hashlib.sha256().digest_size


class Cache(caching.NullCache):
    """The entries of one kernel. With `quick`, loading one does not start numba's compiler."""

    def __init__(self, function: Callable[..., Any], quick: bool) -> None:
        self._function, self._quick = function, quick
        self._format = caching.CompileResultCacheImpl.__new__(caching.CompileResultCacheImpl)
        self._sources = _core_sources() + _digest_of(Path(inspect.getfile(function)))

    @functools.cached_property
    def cache_path(self) -> str | None:
        """The folder, or None if neither the package's nor the user's cache can be written."""
        try:
            return str(caching.CompileResultCacheImpl(self._function).locator.get_cache_path())
        except (RuntimeError, OSError):
            return None

    def load_overload(self, signature: Any, context: Any) -> Any:
        if self._quick:
            rtsys.initialize(context)
        else:
            context.refresh()
        if self.cache_path is None:
            _say_once("compiling, as every run will until NUMBA_CACHE_DIR names a writable folder")
            return None
        with contextlib.suppress(Exception):
            data = self._path(signature, context.codegen()).read_bytes()
            if hashlib.sha256(data[_CHECKSUM:]).digest() == data[:_CHECKSUM]:
                return self._format.rebuild(context, pickle.loads(data[_CHECKSUM:]))
        _say_once("compiling, which takes some seconds the first time only")
        return None

    def save_overload(self, signature: Any, result: Any) -> None:
        if self.cache_path is None or result.library.has_dynamic_globals:
            return
        path = self._path(signature, result.codegen)
        draft = path.with_suffix(f".{uuid.uuid4().hex[:12]}.tmp")
        try:
            data = serialize.dumps(self._format.reduce(result))
            draft.write_bytes(hashlib.sha256(data).digest() + data)
            os.replace(draft, path)
        except Exception as error:
            with contextlib.suppress(OSError):
                draft.unlink()
            _say_once(f"cannot keep the compiled code in {path.parent} ({type(error).__name__})")

    def _path(self, signature: Any, codegen: Any) -> Path:
        platform = sys.version, numba.__version__, codegen.magic_tuple(), numba.config.BOUNDSCHECK
        key = repr((self._sources, platform, self._quick, [str(each) for each in signature]))
        name = f"{self._function.__module__.rpartition('.')[2]}.{self._function.__name__}"
        return Path(
            str(self.cache_path), f"{name}-{hashlib.sha256(key.encode()).hexdigest()[:16]}.kernel"
        )


@functools.cache
def _core_sources() -> str:
    """Numba would check a kernel's own file alone for changes, and not those of its callees."""
    return "".join(map(_digest_of, sorted(Path(__file__).parents[1].rglob("*.py"))))


@functools.cache
def _digest_of(source: Path) -> str:
    return hashlib.sha256(source.read_bytes()).hexdigest()


@functools.cache
def _say_once(message: str) -> None:
    with contextlib.suppress(OSError, ValueError, AttributeError):  # standard error may be closed
        sys.stderr.write(f"streamdecomp: {message}\n")
        sys.stderr.flush()
