"""The file behind `--state`."""

from __future__ import annotations

import os
import secrets
import sys
from dataclasses import dataclass, field, replace
from pathlib import Path
from typing import Any, Self

from streamdecomp._app.runner.journal import Journal
from streamdecomp._app.runner.ledger import Ledger
from streamdecomp._app.runner.output import OutputMark
from streamdecomp._app.runner.search import Search
from streamdecomp._app.runner.settings import Settings
from streamdecomp._state.files import write_atomically
from streamdecomp._state.packing import StateError, pack_parts, unpack
from streamdecomp._state.storable import storable


@storable("run")
@dataclass(kw_only=True)
class RunState:
    """All that `streamdecomp run` needs to go on where it stopped."""

    settings: Settings
    keyed: bool
    column: str | None = None
    """The `--value` that was given, if any."""
    model: Any = None
    """The storable form of the model, as of the last save."""
    label: str = ""
    """The time of the last row, as it was written."""
    search: Search | None = None
    ledger: Ledger = field(default_factory=Ledger)
    output: OutputMark | None = None
    messages: int = 0
    """The number of the last MQTT message that the model has seen."""
    session: str = field(default_factory=lambda: f"streamdecomp{secrets.token_hex(5)}")
    """The name under which a broker keeps our messages. Every broker takes 23 letters."""

    def conflicts(self, saved: RunState) -> list[str]:
        """How a saved run's flags differ from this one's."""
        found = self.settings.conflicts(saved.settings)
        if self.keyed != saved.keyed:
            kinds = ["a single series", "keyed series"]
            found.append(f"{kinds[saved.keyed]}, not {kinds[self.keyed]}")
        if self.column and saved.column and self.column.casefold() != saved.column.casefold():
            found.append(f"--value {saved.column}, not --value {self.column}")
        return found


class StateFile:
    """A state's path, locked against other processes within its `with` block."""

    def __init__(self, path: str) -> None:
        self._name, self._path = path, Path(os.path.realpath(path))
        if self._path.exists() and not self._path.is_file():
            raise StateError(f"--state {path} is not a regular file; give the path of one")
        if not self._path.parent.is_dir():
            raise StateError(f"the folder of --state {path} does not exist; make it first")
        self.journal = Journal(self._path.with_name(f"{self._path.name}.journal"))

    def __enter__(self) -> Self:
        # The lock is on a file of its own, since each save replaces the state's. It is never
        # deleted: a process that had it open would then hold a lock that nobody else can see.
        self._lock = self._path.with_name(f".{self._path.name}.lock").open("ab")
        try:
            _take_lock(self._lock.fileno())
        except OSError as error:
            self._lock.close()
            if isinstance(error, BlockingIOError | PermissionError):
                raise StateError(
                    f"another process is using {self._name}; stop it, or give another --state"
                ) from None
            raise StateError(f"cannot lock {self._name}: {error.strerror}") from None
        return self

    def __exit__(self, *_: object) -> None:
        self._lock.close()

    def load(self, wanted: RunState) -> RunState:
        """The saved run, which must agree with `wanted`; or `wanted` if there is none."""
        if not self._path.exists():
            self.journal.clear()
            return wanted
        try:
            saved = unpack(self._path.read_bytes(), RunState)
        except StateError as error:
            raise StateError(f"{self._name}: {error}") from None
        if (conflicts := wanted.conflicts(saved)) and not len(saved.ledger.recent):
            # It has learned nothing, as after a first try with a wrong flag.
            return replace(wanted, output=saved.output, session=saved.session)
        if conflicts:
            raise StateError(
                f"{self._name} was saved with {'; '.join(conflicts)}. Run with the options it was "
                "saved with, or give another --state to start afresh"
            )
        saved.column = saved.column or wanted.column
        return saved

    def save(self, state: RunState) -> None:
        try:
            write_atomically(self._path, pack_parts(state))
        except OSError as error:
            raise StateError(f"cannot save {self._name}: {error.strerror or error}") from None


def _take_lock(descriptor: int) -> None:
    """The system lets go of the lock when the process ends, however it does."""
    if sys.platform == "win32":
        import msvcrt

        msvcrt.locking(descriptor, msvcrt.LK_NBLCK, 1)
    else:
        import fcntl

        fcntl.flock(descriptor, fcntl.LOCK_EX | fcntl.LOCK_NB)
