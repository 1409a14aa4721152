"""Opening saved state without knowing what it holds."""

from __future__ import annotations

import os
from pathlib import Path

from streamdecomp._model.decomposer import Decomposer
from streamdecomp._model.engine import Engine
from streamdecomp._model.keyed import KeyedDecomposer
from streamdecomp._model.roster import Fleet
from streamdecomp._state.packing import MAGIC, unpack


def is_state(path: str | os.PathLike[str]) -> bool:
    """Whether it is a regular file that begins as saved state does. A pipe is left unread."""
    if not os.path.isfile(path):
        return False
    with open(path, "rb") as file:
        return file.read(len(MAGIC)) == MAGIC


def load_model(path: str | os.PathLike[str]) -> Decomposer | KeyedDecomposer:
    """The model or the collection that `save` or a run wrote, even one that is still going on."""
    saved: object = unpack(Path(path).read_bytes(), (Engine, Fleet))
    if isinstance(saved, Engine):
        return Decomposer._from_engine(saved)
    assert isinstance(saved, Fleet)
    return KeyedDecomposer._from_fleet(saved)
