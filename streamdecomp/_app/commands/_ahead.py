"""The times of a forecast, and how they are written."""

from __future__ import annotations

import re
from dataclasses import replace

import numpy as np

from streamdecomp._app.readers import Batch
from streamdecomp._app.readers.counts import EXCEL_1970, SMALLEST_UNIX, TICKS, read_counts
from streamdecomp._base.arrays import Floats
from streamdecomp._time.calendar import month_around
from streamdecomp._time.clock import LARGEST_TIME, LARGEST_UNIX, Clock
from streamdecomp._time.durations import DAY, Duration, read_periods
from streamdecomp._time.spacing import usual_step
from streamdecomp._time.times import Kind, restore
from streamdecomp._time.zones import offsets_at

MOST_STEPS = 1_000_000
_ROUND_STEPS = read_periods(
    [f"{count}{unit}" for unit in ("s", "min") for count in (1, 2, 5, 10, 15, 30)]
    + ["1h", "2h", "3h", "6h", "12h", "1d", "7d", "1mo", "3mo", "1y"]
)
_ISO = re.compile(r"\d{4}-\d\d(-\d\d(?:([T ])\d\d(?::\d\d(:\d\d)?([.,]\d+)?)?)?)?\s*(.*)")


def clock_for(clock: Clock, example: str, horizon: Duration, newest: float) -> Clock:
    """A model's clock, told that its numbers are Unix seconds where no option has said so."""
    by_size = horizon.has_unit and SMALLEST_UNIX <= newest < LARGEST_UNIX
    return replace(clock, unix=clock.unix or by_size or bool(_ISO.fullmatch(example)))


def kind_of(clock: Clock) -> Kind:
    if clock.kind == "naive":
        return "naive"
    return "aware" if clock.kind == "aware" or clock.unix else "number"


def step_of(elapsed: Floats, clock: Clock) -> Duration | None:
    """The usual step between sorted times, or None if there is only one.

    Where the times lie on no grid, it is the nearest round step.
    """
    wall = np.unique(_wall(elapsed, clock))
    if len(wall) < 2:
        return None
    dates = kind_of(clock) != "number"
    step = usual_step(wall, dates)
    multiples = np.diff(wall) / step.length
    if step.months or np.mean(np.abs(multiples - np.rint(multiples)) < 1e-6) > 0.8:
        return step if dates else Duration(float(f"{step.length:.9g}"))
    if dates and step.length > 0.7:
        return min(_ROUND_STEPS, key=lambda each: abs(np.log(each.length / step.length)))
    return Duration(float(f"{step.length:.2g}"), has_unit=dates)


def times_ahead(last: float, horizon: Duration, step: Duration, clock: Clock) -> Floats:
    """The times after `last`, a step apart, up to the horizon. There is at least one."""
    if (count := horizon.length / step.length) > MOST_STEPS:
        raise ValueError(
            f"horizon={horizon} is over {MOST_STEPS:,} steps of {step}; give a longer --step"
        )
    if last + horizon.length >= (LARGEST_TIME if kind_of(clock) == "number" else LARGEST_UNIX):
        raise ValueError(f"horizon={horizon} reaches beyond the times that a model can hold")
    end = _advance(last, horizon, np.ones(1), clock)
    times = _advance(last, step, np.arange(1, 1.2 * count + 2), clock)  # as months differ in length
    times = times[times <= end + 1e-3 * step.length]
    return times if len(times) else end


def rows_like(example: str, near: float, elapsed: Floats, clock: Clock, key: str | None) -> Batch:
    """Rows without values. Their times are written as the example is, whose time is `near`."""
    kind = kind_of(clock)
    return Batch(
        lines=np.arange(len(elapsed)),
        times=restore(_wall(elapsed, clock), "datetime64[us]") if kind == "naive" else elapsed,
        labels=_labels_like(example, near, elapsed, clock),
        values=np.full(len(elapsed), np.nan),
        keys=None if key is None else [key] * len(elapsed),
        kind=kind,
        numeric_labels=not _ISO.fullmatch(example),
    )


def _labels_like(example: str, near: float, elapsed: Floats, clock: Clock) -> list[str]:
    wall = _wall(elapsed, clock)
    if shape := _ISO.fullmatch(example):
        return _iso_like(shape, elapsed, wall, clock)
    number = read_counts([example])[0]
    if clock.kind == "naive":
        times = np.append(near, wall)
        counts = _decimal_years(times), times / DAY + EXCEL_1970
        return _numbers(min(counts, key=lambda count: abs(count[0] - number))[1:].round(8))
    sizes = np.array(list(TICKS.values()) if clock.unix else [1])
    ticks = int(sizes[np.abs(sizes * near - number).argmin()])
    if ticks == 1:
        return _numbers(elapsed)
    micros = restore(elapsed, "datetime64[us]").astype(np.int64).tolist()
    return [str(round(each / 1000) if ticks == 1000 else each * ticks // 10**6) for each in micros]


def _wall(elapsed: Floats, clock: Clock) -> Floats:
    return elapsed + offsets_at(clock.zone, elapsed) if clock.zone else elapsed


def _advance(last: float, step: Duration, counts: Floats, clock: Clock) -> Floats:
    """Months follow the calendar, and whole days the wall clock."""
    if not step.months and not (step.has_unit and step.length % DAY == 0):
        return last + counts * step.length
    start = float(_wall(np.array([last]), clock)[0])
    wall = _add_months(start, counts * step.months) if step.months else start + counts * step.length
    return Clock(clock.zone).read_many(restore(wall, "datetime64[us]")).elapsed


def _add_months(wall: float, months: Floats) -> Floats:
    """A month's last day is followed by last days."""
    month, start, end = (int(each[0]) for each in month_around(np.array([wall])))
    later = (month + months.astype(np.int64)).astype("M8[M]")
    starts, ends = (each.astype("M8[s]").astype(np.float64) for each in (later, later + 1))
    last_days: Floats = ends - DAY + wall % DAY
    return last_days if end - wall <= DAY else np.minimum(starts + wall - start, last_days)


def _iso_like(shape: re.Match[str], elapsed: Floats, wall: Floats, clock: Clock) -> list[str]:
    """As finely as the example, or as the times need."""
    day, between, second, fraction, zone = shape.groups()
    marks = [""] * len(wall)
    if clock.kind != "naive":
        if clock.zone in (None, "UTC") and (given := re.search(r"([-+])(\d\d):?(\d\d)?", zone)):
            wall = elapsed + int(f"{given[1]}60") * (60 * int(given[2]) + int(given[3] or 0))
        minutes = np.rint((wall - elapsed) / 60).astype(int).tolist()
        marks = [f"{'+-'[m < 0]}{abs(m) // 60:02}:{abs(m) % 60:02}" for m in minutes]
        marks = [mark.replace("+00:00", "Z") for mark in marks] if zone == "Z" else marks
    stamps = restore(wall, "datetime64[us]")
    coarsest = 4 if fraction else 3 if second else 2 if between else 1 if day else 0
    units = ["M", "D", "m" if between else "s", "s", "ms", "us"][coarsest:]
    exact = next(s for unit in units if ((s := stamps.astype(f"M8[{unit}]")) == stamps).all())
    texts = exact.astype(str).tolist()
    return [
        text.replace("T", between or "T") + mark for text, mark in zip(texts, marks, strict=True)
    ]


def _decimal_years(wall: Floats) -> Floats:
    years = restore(wall, "datetime64[us]").astype("M8[Y]")
    start, end = (each.astype("M8[s]").astype(np.float64) for each in (years, years + 1))
    decimal: Floats = 1970 + years.astype(np.float64) + (wall - start) / (end - start)
    return decimal


def _numbers(times: Floats) -> list[str]:
    """Whole numbers keep every digit, and fractions lose those that rounding made up."""
    return [f"{time:.0f}" if time % 1 == 0 else f"{time:.15g}" for time in times.tolist()]
