"""Symmetric clipping, by which the components limit what one number can do."""

from __future__ import annotations

from streamdecomp._core.jit import inner


@inner
def clip(number: float, limit: float) -> float:
    return min(max(number, -limit), limit)
