"""Warnings that point to the user's own line."""

from __future__ import annotations

import inspect
import warnings


def warn(message: str) -> None:
    """Issue a `UserWarning` for the nearest caller outside this package, however deep we are."""
    frame, level = inspect.currentframe(), 1
    while frame and frame.f_globals.get("__name__", "").startswith("streamdecomp."):
        frame, level = frame.f_back, level + 1
    warnings.warn(message, UserWarning, stacklevel=level)
