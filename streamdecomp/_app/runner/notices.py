"""Alarms as JSON, for the file behind `--alarms` and for `--publish`."""

from __future__ import annotations

import json
import math
from collections.abc import Sequence
from datetime import UTC, datetime
from typing import Any
from zoneinfo import ZoneInfo

import numpy as np

from streamdecomp._app.runner.linefile import LineFile
from streamdecomp._base.alarms import Alarm


class Notices:
    """A line as each alarm is raised, and another as it ends."""

    def __init__(self, path: str | None, tz: str | None, *, numeric: bool = False) -> None:
        self.file = LineFile(path, "--alarms", "", _episode)
        self.numeric = numeric
        """Whether the input writes its times as numbers."""
        self._zone = ZoneInfo(tz) if tz else UTC

    def write(self, alarms: Sequence[Alarm]) -> None:
        if self.file.path is not None:
            self.file.write(list(map(self.text, alarms)))

    def text(self, alarm: Alarm) -> str:
        fields = {
            "event": "raised" if alarm.end is None else "ended",
            "kind": alarm.kind,
            "key": alarm.key,
            **{name: self._time(getattr(alarm, name)) for name in ("start", "raised", "end")},
            **{name: _finite(getattr(alarm, name)) for name in ("value", "expected", "severity")},
            "settled": alarm.settled,
            "message": str(alarm),
        }
        return json.dumps(fields, separators=(",", ":"))

    def _time(self, time: Any) -> Any:
        if time is None:
            return None
        if isinstance(time, np.datetime64):
            return time.astype("datetime64[us]").item().isoformat()
        if self.numeric:
            return int(time) if time % 1 == 0 else time
        return datetime.fromtimestamp(time, self._zone).isoformat()


def _finite(number: float) -> float | None:
    return number if math.isfinite(number) else None


def _episode(line: bytes) -> bytes:
    """Up to the start, since a silence is noticed at another time after a restart."""
    return line.partition(b',"raised":')[0]
