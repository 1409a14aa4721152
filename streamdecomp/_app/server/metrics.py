"""The board as Prometheus metrics."""

from __future__ import annotations

import math
from collections.abc import Iterator, Mapping
from typing import TypeVar

import numpy as np
from prometheus_client import CollectorRegistry, ProcessCollector
from prometheus_client.core import CounterMetricFamily, GaugeMetricFamily, Metric
from prometheus_client.registry import Collector

from streamdecomp._app.server.board import Board
from streamdecomp._app.server.charting import scale_of
from streamdecomp._base.results import Status
from streamdecomp._plot.chart import UNPLACED
from streamdecomp._plot.page import printable

_Labels = TypeVar("_Labels", bound=tuple[str, ...])

_COLUMNS = {
    "value": "The value of the key's newest row.",
    "trend": "The trend at the newest row.",
    "seasonal": "The seasonal component at the newest row, of all periods together.",
    "residual": "What the components leave of the newest value.",
    "expected": "What the model expected of the newest row, before it saw the value.",
    "lower": "The lower edge of the expected band at the newest row.",
    "upper": "The upper edge of the expected band at the newest row.",
    "score": "The surprise of the newest row, in robust standard deviations.",
}
_PARTS = {
    "seasonal": ("seasonal_part", "period", "One period's share of the seasonal component."),
    "effect": ("effect", "regressor", "The effect of one regressor at the newest row."),
}
_LOOK_BACK = 16
"""How many rows are searched for one that has a value and came in order."""


def registry_of(board: Board, most_keys: int) -> CollectorRegistry:
    registry = CollectorRegistry()
    registry.register(_Feed(board, most_keys))
    ProcessCollector(registry=registry)
    return registry


class _Feed(Collector):
    def __init__(self, board: Board, most_keys: int) -> None:
        self._board, self._most_keys = board, most_keys

    def collect(self) -> Iterator[Metric]:
        history = self._board.history
        every, alarms = list(history), dict(history.open)
        keys = [*{**alarms, **dict.fromkeys(every[: self._most_keys])}][: self._most_keys]
        yield from self._service(omitted=max(len(every) - len(keys), 0))
        yield from self._newest_rows(keys)
        opened = {(key,): float(key in alarms) for key in keys}
        yield _gauges("alarm", "1 while the key has an open alarm, else 0.", ["key"], opened)
        severity = {(k, alarm.kind): alarm.severity for k in keys for alarm in alarms.get(k, ())}
        yield _gauges("alarm_severity", "How grave an open alarm is.", ["key", "kind"], severity)

    def _service(self, omitted: int) -> Iterator[Metric]:
        board, tally = self._board, self._board.tally
        rows = {(str(status),): tally.statuses.get(status, 0) for status in Status}
        raised = {(kind,): count for kind, count in dict(board.history.raised).items()}
        yield _counters("rows", "Rows answered.", ["status"], rows)
        yield _counters("bad_rows", "Rows that could not be used.", [], {(): tally.bad})
        yield _counters("repeated_rows", "Rows skipped as read before.", [], {(): tally.repeated})
        yield _counters("alarms", "Alarms raised.", ["kind"], raised)
        for name, text, value in [
            ("keys", "Keys that have a model.", len(board.history)),
            ("omitted_keys", "Keys beyond --metrics-keys, which have no series here.", omitted),
            ("alarmed_keys", "Keys that have an open alarm.", len(board.history.open)),
            ("lag_seconds", "How far the time of the latest row is behind the clock.", board.lag()),
            ("last_row_timestamp_seconds", "When the latest row was answered.", board.heard),
        ]:
            yield _gauges(name, text, [], {(): value})

    def _newest_rows(self, keys: list[str]) -> Iterator[Metric]:
        tables = self._board.history.latest(keys, _LOOK_BACK)
        status, scale = tables.pop("status"), scale_of(self._board.settings)
        band = scale.band(tables["value"], tables["expected"], tables["score"])
        tables["lower"], tables["upper"] = np.where(status == "warming_up", np.nan, band)
        rows = np.where(np.isin(status, UNPLACED), -1, np.arange(status.shape[1])).max(axis=1)
        newest = {
            name: np.where(rows < 0, np.nan, table[np.arange(len(keys)), rows]).tolist()
            for name, table in tables.items()
        }
        for name, text in _COLUMNS.items():
            yield _gauges(name, text, ["key"], dict(zip(zip(keys), newest[name], strict=True)))
        for component, (name, label, text) in _PARTS.items():
            parts = {
                (key, column.partition("_")[2]): value
                for column, values in newest.items()
                if column.startswith(f"{component}_")
                for key, value in zip(keys, values, strict=True)
                if component == "effect" or value != scale.neutral  # a period that the key lacks
            }
            yield _gauges(name, text, ["key", label], parts)


def _gauges(name: str, text: str, labels: list[str], values: Mapping[_Labels, float]) -> Metric:
    """A family without the series whose values are not known."""
    family = GaugeMetricFamily(f"streamdecomp_{name}", text, labels=labels)
    for names, value in values.items():
        if not math.isnan(value):
            family.add_metric([printable(each) for each in names], value)
    return family


def _counters(name: str, text: str, labels: list[str], values: Mapping[_Labels, float]) -> Metric:
    family = CounterMetricFamily(f"streamdecomp_{name}", text, labels=labels)
    for names, value in values.items():
        family.add_metric(names, value)
    return family
