"""Other processes that compile kernels into the cache, since one process compiles on one core.

Each runs some of the jobs in `_app/rehearsal.py`. Nothing depends on it: what it has not
compiled by the time that it is needed is compiled in the usual way.
"""

from __future__ import annotations

import atexit
import os
import subprocess
import sys
import threading
from collections.abc import Sequence

import numba

_NEXT = {
    "step.advance": ("fit", "stream"),
    "fleet.advance_all": ("stream",),
}
"""While one of these slow kernels compiles, the jobs that compile what the run will need next."""

idle_cores: int = numba.config.NUMBA_NUM_THREADS - 1
"""How many more workers this process may start."""


def work_beside(kernel: str) -> None:
    if kernel in _NEXT:
        start(_NEXT[kernel])


def start(jobs: Sequence[str]) -> subprocess.Popen[bytes] | None:
    """A worker that ends with this process at the latest; or None if there can be none."""
    global idle_cores
    # In a program that embeds Python, `sys.executable` would start that program again.
    python = os.path.basename(sys.executable or "").lower().startswith("python")
    if idle_cores < 1 or not python or hasattr(sys, "frozen"):
        return None
    settings = {
        "PYTHONPATH": os.pathsep.join(map(os.path.abspath, sys.path)),
        "NUMBA_CACHE_DIR": numba.config.CACHE_DIR,
        "NUMBA_NUM_THREADS": "1",
    }
    try:
        worker = subprocess.Popen(
            [sys.executable, "-P", "-m", "streamdecomp._app.rehearsal", *jobs],
            stdin=subprocess.DEVNULL,
            stdout=subprocess.DEVNULL,
            stderr=subprocess.DEVNULL,
            env={**os.environ, **settings},
        )
    except OSError:
        return None
    idle_cores -= 1
    threading.Thread(target=worker.wait, daemon=True).start()
    atexit.register(worker.terminate)
    return worker
