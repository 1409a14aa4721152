"""One row's answer as a `Point`."""

from __future__ import annotations

import math
import operator

from streamdecomp._base.results import STATUSES, Decomposition, Point, Status
from streamdecomp._core import layout as w
from streamdecomp._model.answers import Answers
from streamdecomp._model.options import Options
from streamdecomp._time.times import TimeLike

_ANSWER = operator.itemgetter(w.TREND, w.SEASONAL, w.EXPECTED, w.SCORE, w.STATUS)
_PARTS, _new = slice(w.PARTS, None), tuple.__new__


def direct_point(time: TimeLike, value: float, line: list[float]) -> Point:
    """`point_of` in a fraction of the time, for an engine that is `direct`."""
    trend, seasonal, expected, score, code = _ANSWER(line)
    residual = value - trend - seasonal if score == score else math.nan
    parts, status = (*line[_PARTS],), STATUSES[int(code)]
    return _new(Point, (time, value, trend, seasonal, parts, residual, expected, score, status))


def point_of(options: Options, time: TimeLike, answers: Answers) -> Point:
    """A lone answered line, on the scale that the user sees."""
    if options.link == "log":
        return _first_point(answers.report(options, [time]))
    transform, line, value = options.transform, answers.lines[0], answers.columns["values"].item()
    raw = line.tolist()
    original = raw if transform.power is None else transform.inverse(line).tolist()
    shown = original if transform.factors else raw
    trend, seasonal, score = shown[w.TREND], shown[w.SEASONAL], raw[w.SCORE]
    effect = shown[w.EFFECT]
    if transform.factors:
        residual = value / trend / seasonal / effect
    else:
        residual = raw[w.VALUE] - trend - seasonal - effect
    residual = math.nan if math.isnan(score) else residual
    parts, status = tuple(shown[w.PARTS :]), STATUSES[int(raw[w.STATUS])]
    expected = original[w.EXPECTED]
    point = Point(time, value, trend, seasonal, parts, residual, expected, score, status)
    if options.driven:
        effects = transform.report(answers.columns["effects"][0]).tolist()
        point.effect, point.effects = effect, dict(zip(options.regressors, effects, strict=True))
        point.holiday = transform.report(answers.columns["holiday"]).item()
    elif transform.factors:
        point.effect = point.holiday = 1.0
    if "alarm" in answers.columns:
        point.alarm = answers.columns["alarm"].item()
    return point


def _first_point(result: Decomposition) -> Point:
    columns = (result.values, result.trend, result.seasonal, result.residual, result.expected)
    value, trend, seasonal, residual, expected = (column.item() for column in columns)
    parts, score = tuple(result.seasonals[:, 0].tolist()), result.score.item()
    status = Status(result.status.item())
    point = Point(result.times[0], value, trend, seasonal, parts, residual, expected, score, status)
    point.effect, point.alarm = result.effect.item(), result.alarm.item()
    point.effects = {name: effect.item() for name, effect in result.effects.items()}
    point.holiday = 1.0 if result.holiday is None else result.holiday.item()
    return point
