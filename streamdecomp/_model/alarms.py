"""The monitor that a model holds: it runs the alarm kernel, and keeps its reports until taken."""

from __future__ import annotations

import math
from collections.abc import Callable
from dataclasses import dataclass, field, replace
from typing import TYPE_CHECKING, Any

import numpy as np
from numpy.typing import NDArray

from streamdecomp._base.alarms import Alarm, Alarms
from streamdecomp._base.arrays import Floats
from streamdecomp._core import alarms as core
from streamdecomp._core import layout as w
from streamdecomp._core.jit import unchecked
from streamdecomp._core.tuning import WEEKEND_BLOCKS
from streamdecomp._state.records import Record, Records, conform, copy, new
from streamdecomp._state.storable import storable
from streamdecomp._time.durations import DAY

if TYPE_CHECKING:
    from streamdecomp._model.engine import Engine

KINDS = ("", "spike", "dip", "shift", "missed", "stuck", "silent")
"""The kinds of alarm by their code in the kernel."""
KIND_DTYPE = np.array(KINDS).dtype
MOST_REPORTS = 1000
"""Beyond this many reports that nobody has taken, the oldest are dropped."""
_DIRECTIONS = {"up": core.UP, "down": core.DOWN, "both": core.BOTH}

_scan, _silence = unchecked(core.scan), unchecked(core.silence)
_severity = unchecked(core.severity_of)


@storable("alarm report")
@dataclass(frozen=True)
class Report:
    """An `Alarm` in the form that is saved: times on the clock's axis, values as transformed."""

    kind: str
    start: float
    raised: float
    value: float
    expected: float
    severity: float
    end: float | None = None
    settled: bool = False

    def alarm(self, engine: Engine, key: Any) -> Alarm:
        times = [self.start, self.raised] + ([] if self.end is None else [self.end])
        restored = engine.clock.restore(np.array(times))
        start, raised, *end = restored.tolist() if restored.dtype.kind in "if" else restored
        values = engine.options.transform.inverse(np.array([self.value, self.expected]))
        value, expected = (values % 360 if engine.options.kind == "angle" else values).tolist()
        return Alarm(
            kind=self.kind,
            key=key,
            start=start,
            raised=raised,
            end=end[0] if end else None,
            value=value,
            expected=expected,
            severity=self.severity,
            settled=self.settled,
            _unix=engine.clock.unix,
        )


@storable("monitor")
@dataclass(eq=False)
class Monitor:
    """One series' alarms. Of the engine it reads only the clock and the options."""

    records: Records
    episode: Report | None = None
    """The open alarm about the values."""
    silence: Report | None = None
    """The open alarm about their absence."""
    reports: list[Report] = field(default_factory=list)
    """What was raised or ended, and has not been taken."""
    started: bool = False
    on_report: Callable[[], object] | None = field(default=None, init=False)
    """How a collection learns which of its keys have something to take."""

    def __post_init__(self) -> None:
        self.records = conform(self.records, core.MONITOR)
        if len(self.records) != 1:
            raise ValueError("its alarms have an unknown layout")
        for episode in (self.records[0]["episode"], self.records[0]["ended"]):
            if episode["side"] not in (core.UP, core.DOWN) or not 0 <= episode["kind"] < len(KINDS):
                raise ValueError("it holds an alarm of an unknown kind")

    def __reduce__(self) -> tuple[Any, ...]:
        return Monitor, (self.records, self.episode, self.silence, self.reports, self.started)

    @classmethod
    def of(cls, settings: Alarms, *, on_change: bool = False) -> Monitor:
        """A monitor that has seen no row. An `on_change` feed is never stuck or silent."""
        records = new(core.MONITOR)
        records["caution"], records["floor"] = 1 / settings.sensitivity, settings.sensitivity**-0.25
        records["direction"], records["on_change"] = _DIRECTIONS[settings.direction], on_change
        return cls(records)

    def observe(self, engine: Engine, lines: Floats) -> NDArray[np.str_]:
        """Learn answered lines. Returns, for each, the kind of alarm that it raised, or ""."""
        kinds = np.zeros(len(lines), KIND_DTYPE)
        if len(lines) and not self.started:
            self._start(engine)
        i = -1
        while (i := _scan(self.records, lines, i + 1)) >= 0:
            kinds[i] = self._report(lines[i])
        return kinds

    def observe_one(self, engine: Engine, lines: Floats) -> str:
        """`observe` for a single line, without an array for the result."""
        if not self.started:
            self._start(engine)
        return "" if _scan(self.records, lines, 0) < 0 else self._report(lines[0])

    def score(self, lines: Floats) -> float:
        """How alarming one answered line is, from 0 to 1, with nothing learned.

        It is above 0.5 exactly when the line would raise an alarm, were none open.
        """
        severity = _severity(copy(self.records), lines) if math.isfinite(lines[0, w.VALUE]) else 0.0
        return float(severity / (1.0 + severity))

    def check(self, engine: Engine, now: float) -> None:
        """Raise an alarm if no value has come for too long. `now` is on the clock's axis."""
        self._check(float(now))

    def take(self, engine: Engine, key: Any = None) -> list[Alarm]:
        """The alarms that were raised or ended since the last call, oldest first."""
        alarms = [report.alarm(engine, key) for report in self.reports]
        self.reports.clear()
        return alarms

    def open(self, engine: Engine, key: Any = None) -> list[Alarm]:
        """The alarms that have been raised and have not ended."""
        return [report.alarm(engine, key) for report in (self.episode, self.silence) if report]

    def _start(self, engine: Engine) -> None:
        """Set the cycle that a block of the memory must span: the shortest period, up to a day."""
        lengths = [period.length for period in engine.options.as_given.periods]
        if engine.clock.unix or engine.clock.kind != "number":
            lengths.append(DAY)
        self.records["cycle"], self.started = min(lengths, default=0.0), True
        self.records["seeking"] = engine.options.auto
        if engine.options.auto or len(engine.options.periods) > 1:
            self.records["signals"]["capped_from"] = WEEKEND_BLOCKS

    def _check(self, now: float) -> str:
        if self.silence or (severity := _silence(self.records, now)) <= 1.0:
            return ""
        record = self.records[0]
        last, value = float(record["time"]), float(record["value"])
        self.silence = self._post(Report("silent", last, now, value, value, float(severity)))
        record["silent"] = True
        return "silent"

    def _report(self, line: Floats) -> str:
        """Post what began or ended at the line where the kernel stopped."""
        record, time = self.records[0], float(line[w.TIME])
        if line[w.STATUS] == w.MISSING:
            return self._check(time)
        if silence := self.silence:
            growth = max((time - silence.start) / (silence.raised - silence.start), 1.0)
            end = max(time, silence.raised)
            self._post(replace(silence, end=end, severity=silence.severity * growth))
            self.silence, record["silent"] = None, False
        if self.episode and record["ended"]["kind"]:
            self._post(_closed(self.episode, record["ended"]))
            self.episode = None
        record["ended"]["kind"] = core.NONE
        if self.episode or not record["episode"]["kind"]:
            return ""
        self.episode = self._post(_opened(record["episode"], float(record["value"])))
        return self.episode.kind

    def _post(self, report: Report) -> Report:
        self.reports.append(report)
        del self.reports[:-MOST_REPORTS]
        if self.on_report:
            self.on_report()
        return report


def _opened(episode: Record, value: float) -> Report:
    start, raised, expected, severity = (
        float(episode[name]) for name in ("start", "raised", "expected", "severity")
    )
    return Report(KINDS[episode["kind"]], start, raised, value, expected, severity)


def _closed(report: Report, episode: Record) -> Report:
    end, severity = max(float(episode["end"]), report.raised), float(episode["severity"])
    return replace(report, end=end, severity=severity, settled=bool(episode["settled"]))
