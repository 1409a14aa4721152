"""The closed list of classes that saved state may hold, and their versions."""

from __future__ import annotations

from collections.abc import Callable
from typing import Any, TypeVar

_T = TypeVar("_T")

VERSION = 2
"""Of the format of saved state, and of pickles."""
MIGRATIONS: dict[int, dict[str, Callable[[dict[str, Any]], dict[str, Any]]]] = {}
"""`MIGRATIONS[n][name]` turns a saved class's fields, arrays and all, from version n to n + 1."""

CLASSES: dict[str, type] = {}
NAMES: dict[type, str] = {}
SHARED: set[str] = set()


def storable(name: str, *, shared: bool = False) -> Callable[[type[_T]], type[_T]]:
    """Let a dataclass be saved under `name`.

    The name and the fields become part of the state format: neither may change without a
    migration, though a field with a default may be added. Fields may hold None, booleans, numbers,
    text, numeric arrays, tuples, lists, dicts with text keys, and other storable classes.

    A `shared` class is immutable, and many models hold equal ones. Each is converted only once.
    """

    def register(cls: type[_T]) -> type[_T]:
        CLASSES[name] = cls
        NAMES[cls] = name
        SHARED.update([name] * shared)
        return cls

    return register


def build(name: str, fields: dict[str, Any], version: int) -> Any:
    """An object from the fields that were saved of it in some version of the format."""
    if name not in CLASSES:
        raise ValueError(f"it holds a {name!r}, which this version lacks; upgrade streamdecomp")
    for older in range(version, VERSION):
        fields = MIGRATIONS[older].get(name, dict)(fields)
    return CLASSES[name](**fields)
