"""Estimators as the command line spells them: `loess:0.3`, `cyclic-spline:knots=12`."""

from __future__ import annotations

import contextlib
import re
from types import ModuleType
from typing import Any

import click

from streamdecomp import seasonal, trend


class EstimatorType(click.ParamType):  # type: ignore[type-arg]
    """A class of one module by name, then after a colon its arguments, with commas between."""

    name = "NAME[:ARGS]"

    def __init__(self, module: ModuleType) -> None:
        members = {name: getattr(module, name) for name in module.__all__}
        self._classes = {
            re.sub(r"(?<=.)(?=[A-Z])", "-", name).lower(): member
            for name, member in members.items()
            if hasattr(member, "fit")
        }
        self.names = ", ".join(self._classes)

    def convert(self, value: str, param: click.Parameter | None, ctx: click.Context | None) -> Any:
        name, _, rest = value.partition(":")
        if (cls := self._classes.get(name.lower().replace("_", "-"))) is None:
            self.fail(f"{name!r} is not one of {self.names}", param, ctx)
        parts = [part.rpartition("=") for part in rest.split(",") if part]
        plain = [_argument(text) for key, _, text in parts if not key]
        named = {key.strip().replace("-", "_"): _argument(text) for key, _, text in parts if key}
        try:
            return cls(*plain, **named)
        except (TypeError, ValueError) as error:
            self.fail(f"{value}: {str(error).replace('.__init__()', '')}", param, ctx)


def _argument(text: str) -> object:
    for number in (int, float):
        with contextlib.suppress(ValueError):
            return number(text)
    return {"true": True, "false": False, "none": None}.get(text.strip().lower(), text.strip())


TRENDS, SEASONALS = EstimatorType(trend), EstimatorType(seasonal)
