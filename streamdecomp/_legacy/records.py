"""The records of format 1, which kept a stream in one flat record and two arrays."""

from __future__ import annotations

import math
from typing import Any

import numpy as np

from streamdecomp._core.layout import TREND
from streamdecomp._core.stream import STREAM
from streamdecomp._core.tuning import FIRST_WEIGHTS
from streamdecomp._state.records import Records, new
from streamdecomp._state.storable import MIGRATIONS

_MOVED = {
    "": "counts refits",
    "window": "span=window free_span=free_window n seen first newest bucket gap base_step=unit "
    "cycle free_cycle warm",
    "schedule": "every=refit_every months=refit_months after=refit_after free=free_schedule "
    "refit_time refit_month since review_time upset_time calm",
    "leaps": "limit=leap undo_from undo_below undo_rows holding mode",
    "noise": "robust deviation=noise least resolution=quantum floor range",
    "trend": "width fixed_width",
    "detector": "spread outlier_share=alarm outlier_size=alarm_size rejected",
    "detector.run": "rows=run evidence=run_evidence cap=run_cap last=run_last plateau "
    "start=run_start time=run_time mean=run_mean",
    "detector.trial": "size=trial start=trial_start returns",
    "forecast": "stride top trained=turn",
    "intervals": "sizes counts=heard total_size=sizes_total total_count=heard_total",
}
"""Where the fields of the flat record went, as `name` or `new name=old name`."""
_FILTER = "time weight lag centre stt sty level slope drift moved last averages masses excess "
_FILTER += "again jump"
_ORIGIN_LAG = 10
"""The one feature of format 1 that has gone. The others kept their order."""


def upgrade_stream(fields: dict[str, Any]) -> dict[str, Any]:
    """The fields of a saved model or checkpoint of format 1, as format 2 has them."""
    fields = dict(fields)
    states, tracks, horizons = (fields.pop(name) for name in ("states", "tracks", "horizons"))
    fields["streams"] = streams = new(STREAM)
    for path, names in _MOVED.items():
        _take(_at(streams, path), states, names)
    for i, path in enumerate(("trend.now", "detector.run.before", "detector.trial.before")):
        _take(_at(streams, path), tracks[i], _FILTER)
    _take(_at(streams, "forecast.horizons.origin")[0, 1:], tracks[3:], _FILTER)
    shortest = 1.5 * (float(states["unit"][0]) or math.inf)
    streams["trend"]["mean_ratio"] = max((4.0 * states["cycle"][0] / shortest) ** 0.25, 2.0)
    _take_weights(_at(streams, "forecast.horizons")[0], horizons)
    _take(_at(streams, "intervals.errors")[0], horizons, "scale used evidence")
    # It kept the sizes of errors without their signs.
    _at(streams, "intervals.errors.histogram")[0] = 0.5 * horizons["errors"][:, None]
    if (seasons := fields.get("seasons")) is not None:
        renamed = [("order" if n == "turn" else n, seasons.dtype[n]) for n in seasons.dtype.names]
        fields["seasons"] = seasons.astype(renamed)
    if (tables := fields.get("tables")) is not None:  # which had no medians
        fields["tables"] = np.pad(tables, ((0, 0), (0, 1), (0, 0)), constant_values=math.nan)
    if "held" in fields:
        fields["held"] = np.pad(fields["held"], ((0, 0), (0, TREND - 3)))
    return fields


def _take_weights(target: Records, source: Records) -> None:
    """The weights that the same errors would have given without the lost feature.

    That is their Gaussian posterior, given that its weight is 0. New features start from 0.
    """
    weights, covariance = source["weights"], source["covariance"]
    lost = covariance[:, _ORIGIN_LAG]
    slopes = lost / np.maximum(lost[:, _ORIGIN_LAG, None], 1e-300)
    weights = weights - slopes * weights[:, _ORIGIN_LAG, None]
    covariance = covariance - slopes[:, :, None] * lost[:, None, :]
    kept = np.delete(np.arange(weights.shape[1]), _ORIGIN_LAG)
    target["ahead"], target["covariance"] = (
        source["ahead"],
        np.diag([each[2] for each in FIRST_WEIGHTS.values()]),
    )
    target["weights"][:, : len(kept)] = weights[:, kept]
    target["covariance"][:, : len(kept), : len(kept)] = covariance[:, kept][:, :, kept]


def _at(records: Records, path: str) -> Records:
    for name in filter(None, path.split(".")):
        records = records[name]
    return records


def _take(target: Records, source: Records, names: str) -> None:
    for pair in names.split():
        name, _, old = pair.partition("=")
        target[name] = source[old or name]


MIGRATIONS.setdefault(1, {}).update(model=upgrade_stream, checkpoint=upgrade_stream)
