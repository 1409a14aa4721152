"""Runs of format 1, in which the command line sought the periods, and not the model."""

from __future__ import annotations

from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import NDArray

from streamdecomp._base.arrays import Floats
from streamdecomp._model.decomposer import Decomposer
from streamdecomp._state.storable import MIGRATIONS, storable
from streamdecomp._time.durations import Duration


@storable("period-search")
@dataclass
class Search:
    """All the rows of a feed whose periods had not been settled."""

    periods: tuple[Duration, ...]
    ticks: NDArray[np.int64]
    """The bits of the times, which are floats or `datetime64[us]`."""
    values: Floats


def upgrade_run(fields: dict[str, Any]) -> dict[str, Any]:
    """A model that finds its own periods learns those rows. A settled one keeps its periods."""
    fields = dict(fields)
    search, label = fields.pop("search", None), fields.get("label", "")
    fields["numeric"] = "-" not in label[1:] and ":" not in label
    if search is not None:
        clock = fields["model"].clock
        dates = clock.kind == "naive" or clock.unix or (label and not fields["numeric"])
        settings = fields["settings"].for_times("aware" if dates else "number")
        model = Decomposer(**settings.keywords())
        times = search.ticks.view("datetime64[us]" if clock.kind == "naive" else "float64")
        model.update_many(times, search.values)
        fields["model"] = model._engine
    return fields


MIGRATIONS.setdefault(1, {})["run"] = upgrade_run
