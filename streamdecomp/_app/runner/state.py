"""The file behind `--state`."""

from __future__ import annotations

import math
import os
import secrets
import sys
from dataclasses import dataclass, field, replace
from pathlib import Path
from typing import Any, Self

from streamdecomp._app.runner.journal import Journal
from streamdecomp._app.runner.learner import Learner, Model
from streamdecomp._app.runner.ledger import Ledger
from streamdecomp._app.runner.linefile import OutputMark
from streamdecomp._app.runner.outbox import Result
from streamdecomp._app.runner.settings import Settings
from streamdecomp._model.decomposer import Decomposer
from streamdecomp._model.engine import Engine
from streamdecomp._model.keyed import KeyedDecomposer
from streamdecomp._model.roster import Fleet
from streamdecomp._state import log
from streamdecomp._state.packing import StateError, as_state_error, pack, unpack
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
    """The storable form of the model, but only while it is being saved or opened."""
    label: str = ""
    """The time of the last row, as it was written."""
    numeric: bool = False
    """Whether it was written as a number."""
    ledger: Ledger = field(default_factory=Ledger)
    output: OutputMark | None = None
    alarms: OutputMark | None = None
    messages: int = 0
    """The number of the last MQTT message that the model has seen."""
    arrived: float = math.inf
    """When that message came, if that is known."""
    epoch: int = 0
    """When the broker's session began."""
    signs: dict[str, list[str]] = field(default_factory=dict)
    """What each topic's messages have shown, which tells another series in the same topic."""
    unsent: list[Result] = field(default_factory=list)
    """The results that the broker had not confirmed."""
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


def open_state(data: bytes) -> tuple[Model | None, RunState | None]:
    """The model in any saved state, up to date, and the rest if it is the state of a run."""
    snapshot, entries, _ = log.read(data)
    saved = unpack(snapshot, (RunState, Engine, Fleet))
    run, held = (saved, saved.model) if isinstance(saved, RunState) else (None, saved)
    model: Model | None = None
    with as_state_error():
        if isinstance(held, Engine):
            model = Decomposer._from_engine(held)
        elif isinstance(held, Fleet):
            model = KeyedDecomposer._from_fleet(held)
    if entries:
        log.replay(model, entries)
        run = unpack(entries[-1].progress.data, RunState)
    return model, run and replace(run, model=None)


class StateFile:
    """A state's path, locked against other processes within its `with` block."""

    def __init__(self, path: str) -> None:
        self._name, self._path = path, Path(os.path.realpath(path))
        if self._path.exists() and not self._path.is_file():
            raise StateError(f"--state {path} is not a regular file; give the path of one")
        if not self._path.parent.is_dir():
            raise StateError(f"the folder of --state {path} does not exist; make it first")
        self._file = log.LoggedFile(self._path)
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

    def load(self, wanted: RunState) -> tuple[RunState, Model | None]:
        """The saved run, which must agree with `wanted`, and its model; or else `wanted` alone."""
        if not self._path.exists():
            self.journal.clear()
            return wanted, None
        try:
            model, saved = open_state(data := self._file.read())
            saved = saved or unpack(data, RunState)  # which says what it is instead
        except StateError as error:
            raise StateError(f"{self._name}: {error}") from None
        if (conflicts := wanted.conflicts(saved)) and not len(saved.ledger.recent):
            # It has learned nothing, as after a first try with a wrong flag.
            return replace(wanted, output=saved.output, session=saved.session), None
        if conflicts:
            raise StateError(
                f"{self._name} was saved with {'; '.join(conflicts)}. Run with the options it was "
                "saved with, or give another --state to start afresh"
            )
        saved.column = saved.column or wanted.column
        return saved, model

    def save(self, state: RunState, learner: Learner) -> None:
        """Log what the model has been told since the last save, or else write all of it."""
        try:
            calls = learner.calls
            if calls is None or not self._file.add(calls, pack(state)):
                self._file.write(replace(state, model=learner.storable()))
            learner.calls = [] if self._file.is_large else None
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
