"""Pickles of the first release, which name private modules that have since moved.

Each of those modules has a stand-in here, from which the unpickler gets today's classes.
"""

from __future__ import annotations

import dataclasses
import functools
import importlib
import sys
import types
from typing import Any

from streamdecomp._state.storable import CLASSES, build

_MOVED = {
    "_base.packing": {"StateError": "_state.packing"},
    "_stream.decomposer": {"Decomposer": "_model.decomposer"},
    "_stream.keyed": {"KeyedDecomposer": "_model.keyed"},
    "evaluation._timeline": {"Timeline": "_time.timeline"},
}
"""By old module: its classes, and their modules today."""
_STORED = {
    "_base.clock": {"Clock": "clock"},
    "_base.durations": {"Duration": "duration"},
    "_fitting.general": {"Curves": "curves"},
    "_stream.engine": {"Engine": "model", "Checkpoint": "checkpoint"},
    "_stream.options": {"Options": "options"},
    "_stream.roster": {"Roster": "roster"},
}
"""The same for storable classes, with their names. They go through the migrations of format 1."""
_ENGINE = "options clock states tracks horizons seasons tables rows curves held held_until "
_ENGINE += "checkpoints warned"


class _Stored:
    """Takes the attributes that were pickled, and turns into the object of today that has them."""

    name: str

    def __setstate__(self, attributes: dict[str, Any]) -> None:
        unsaved = {f.name for f in dataclasses.fields(CLASSES[self.name]) if not f.init}
        made = build(self.name, {k: v for k, v in attributes.items() if k not in unsaved}, 1)
        vars(self).update(vars(made), **{k: v for k, v in attributes.items() if k in unsaved})
        self.__class__ = type(made)


def _engine(*fields: Any) -> Any:
    """An engine alone was pickled as a call."""
    return build("model", dict(zip(_ENGINE.split(), fields, strict=True)), 1)


def _find(module: str, name: str) -> Any:
    if home := _MOVED.get(module, {}).get(name):
        return getattr(importlib.import_module(f"streamdecomp.{home}"), name)
    if stored := _STORED.get(module, {}).get(name):
        return _engine if stored == "model" else type(name, (_Stored,), {"name": stored})
    raise AttributeError(f"module 'streamdecomp.{module}' has no attribute {name!r}")


for _module in ("_stream", *_MOVED, *_STORED):
    _stand_in = types.ModuleType(f"streamdecomp.{_module}")
    vars(_stand_in)["__getattr__"] = functools.partial(_find, _module)
    sys.modules[_stand_in.__name__] = _stand_in
