"""The closed list of classes that saved state may hold."""

from __future__ import annotations

from collections.abc import Callable
from typing import TypeVar

_T = TypeVar("_T")

CLASSES: dict[str, type] = {}
NAMES: dict[type, str] = {}


def storable(name: str) -> Callable[[type[_T]], type[_T]]:
    """Let a dataclass be saved under `name`.

    The name and the fields become part of the state format: neither may change without a
    migration, though a field with a default may be added. Fields may hold None, booleans, numbers,
    text, numeric arrays, tuples, lists, dicts with text keys, and other storable classes.
    """

    def register(cls: type[_T]) -> type[_T]:
        CLASSES[name] = cls
        NAMES[cls] = name
        return cls

    return register
