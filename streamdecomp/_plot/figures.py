"""What all matplotlib figures share."""

from __future__ import annotations

import os
from typing import TYPE_CHECKING, Any, TypeAlias

from numpy.typing import NDArray

from streamdecomp._base.arrays import Floats
from streamdecomp._base.extras import require
from streamdecomp._time.times import restore

if TYPE_CHECKING:
    from matplotlib.figure import Figure

Target: TypeAlias = str | os.PathLike[str] | None
"""The file that a figure is bound for, or None for the screen."""


def new_figure(path: Target, width: float, height: float) -> Figure:
    """A figure for pyplot to show, or one that needs no screen if it is bound for a file."""
    options = {"figsize": (width, height), "layout": "constrained"}
    figure: Figure = (
        require("matplotlib.pyplot", "plot").figure(**options)
        if path is None
        else require("matplotlib.figure", "plot").Figure(**options)
    )
    return figure


def finish(figure: Figure, path: Target, title: str = "") -> Figure:
    """Give a figure its title, and save it if it is bound for a file."""
    if title:
        figure.suptitle(title, parse_math=False)
    if path is not None:
        figure.savefig(path, dpi=110)
    return figure


def on_axis(seconds: Floats, dates: bool) -> NDArray[Any]:
    """Times as matplotlib takes them."""
    return restore(seconds, "datetime64[us]") if dates else seconds


def tick_dates(ax: Any, most: int) -> None:
    """Label a time axis briefly, with about `most` ticks at most."""
    dates = require("matplotlib.dates", "plot")
    ax.xaxis.set_major_locator(locator := dates.AutoDateLocator(minticks=3, maxticks=most))
    ax.xaxis.set_major_formatter(dates.ConciseDateFormatter(locator))
