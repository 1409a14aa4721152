"""Imports of optional packages."""

from __future__ import annotations

import importlib
from typing import Any


def require(module: str, extra: str | None = None) -> Any:
    """Import `module`, or say how to install it: by our `extra`, or else by its own name."""
    try:
        return importlib.import_module(module)
    except ImportError as error:
        package = module.partition(".")[0]
        command = (
            f'pip install "streamdecomp[{extra}]" (in a clone: pip install ".[{extra}]")'
            if extra
            else f"pip install {package}"
        )
        raise ImportError(f"this needs {package}; install it with: {command}") from error
