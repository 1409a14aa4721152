"""Which columns hold the time, the value and the key."""

from __future__ import annotations

from dataclasses import dataclass

from streamdecomp._app.readers import names
from streamdecomp._app.readers.options import InputError, ReadOptions
from streamdecomp._app.readers.survey import NoColumnError, Survey

_PARTS = ("{}", "-{:0>2}", "-{:0>2}", " {:0>2}", ":{:0>2}", ":{:0>2}")
_MOST_WATCHED = 8


@dataclass(frozen=True)
class Watched:
    """An unused column that may turn out to tell series apart."""

    column: int
    handle: str
    certain: bool
    """Whether its name says that it does."""
    is_text: bool
    is_id: bool
    """Whether it is called `id`, and so numbers either the rows or the series."""
    is_calendar: bool
    """Whether it is called `hour` or the like, and so goes round within one series."""


@dataclass(frozen=True)
class Columns:
    names: list[str]
    time: list[int]
    template: str
    """Joins the time's columns into one text."""
    value: int
    key: list[int]
    watched: list[Watched]
    remark: str
    """What to tell the user of the choice, if there was any to make."""

    @property
    def needed(self) -> list[int]:
        return [*self.time, self.value, *self.key]

    @property
    def used(self) -> list[int]:
        return self.needed + [watched.column for watched in self.watched]


def choose_columns(survey: Survey, options: ReadOptions, *, may_lack_time: bool = False) -> Columns:
    """The columns that the user named, or else the only ones that fit."""
    key = survey.find(options.key, "--key") if options.key else []
    value = survey.find(options.value, "--value") if options.value else []
    free = [i for i in range(len(survey.names)) if i not in key + value]
    if options.time:
        time = sorted(
            survey.find(options.time, "--time"), key=lambda i: survey.contents[i] == "clock"
        )
    elif may_lack_time:
        named = [i for i in free if names.speaks_of_time(survey.names[i])]
        dated = [i for i in named if survey.contents[i] in ("date", "clock") or survey.is_unix(i)]
        dated += survey.called(names.MAIN_TIME, survey.having("text", among=named))
        time = _choose_time(survey, dated, options) if dated else []
    else:
        time = _choose_time(survey, free, options)
    free = [i for i in free if i not in time]
    value = value or [_choose_value(survey, free, time)]
    if value[0] in time + key:
        raise InputError(
            f"column {survey.handle(value[0])} cannot be the value and the time or key"
        )
    spare = [i for i in free if i != value[0]]
    obvious = [names.VALUE | {"state"}, names.TIME]
    asked = [options.value, options.time]
    chosen = [
        given or survey.called(known, columns) == columns
        for given, known, columns in zip(asked, obvious, [value, time], strict=True)
    ]
    others = any(survey.names[i] or survey.cells[i] for i in spare)
    remark = ""
    if not all(chosen) and (others or not (chosen[1] or survey.having("date", among=time))):
        remark = (
            f"reading times from column {survey.listed(time)} and values from column "
            f"{survey.handle(value[0])}; see --time and --value"
        )
    watched = [] if options.merge_series else _watch(survey, spare)
    template = _template(survey, time, options)
    return Columns(survey.names, time, template, value[0], key, watched, remark)


def _choose_time(survey: Survey, free: list[int], options: ReadOptions) -> list[int]:
    dates, clocks = survey.having("date", among=free), survey.having("clock", among=free)
    numbers = survey.having("number", among=free)
    named = [i for i in free if names.speaks_of_time(survey.names[i])]
    unix = [i for i in numbers if survey.is_unix(i)]
    days = dates or [
        i for i in survey.having("number", among=named) if len(survey.cells[i][0]) == 8
    ]
    if len(days) == 1 and survey.is_day(days[0]):
        hours = clocks or [i for part in names.DATE_PARTS[3:] for i in survey.called(part, numbers)]
        if len(clocks) > 1:
            raise _several(survey, days + clocks)
        if hours:
            return days + hours
        if other := [
            i for i in survey.called(frozenset({"time"}), numbers) if i not in unix + days
        ]:
            raise _several(survey, days + other)
    if found := dates + sorted(set(unix) & set(named)):
        return _only(survey, found)
    parts: list[int] = []
    for part in names.DATE_PARTS:
        if not (column := survey.called(part, free)):
            break
        parts += column[:1]
    if parts and not options.time_unit:
        if left := [i for i in survey.called(names.WITHIN_YEAR, free) if i not in parts]:
            raise _several(survey, parts + left)
        if len(parts) > 1:
            return parts
    if found := [i for i in named if i not in clocks] or unix[:2]:
        return _only(survey, found)
    if clocks:
        raise NoColumnError(
            f"column {survey.handle(clocks[0])} has times of day but there are no dates; "
            "name both, as in --time date,time, or give --time-format"
        )
    if free and free[0] in numbers and len(numbers) == 1 + (not options.value):
        return free[:1]
    raise NoColumnError(f"found no time among the columns {survey.listed()}; give --time")


def _only(survey: Survey, found: list[int]) -> list[int]:
    best = found if len(found) == 1 else survey.called(names.MAIN_TIME, found)
    best = best or survey.called(names.TIME - {"t"}, found)
    if len(best) != 1:
        raise survey.ambiguous("--time", best or found)
    return best


def _several(survey: Survey, columns: list[int]) -> InputError:
    return InputError(
        f"the time seems to be spread over the columns {survey.listed(columns)}; "
        "name those it is in, as in --time date,time, and if need be give --time-format"
    )


def _choose_value(survey: Survey, free: list[int], time: list[int]) -> int:
    possible = survey.having("number", "missing", among=free)
    # `state` is Home Assistant's name for the value, and `y`, beside `ds`, is Prophet's.
    conventional = {"ds": "y", "lastchanged": "state"}
    partner = frozenset(v for k, v in conventional.items() if survey.called(frozenset({k}), time))
    named = survey.called(names.VALUE, free) or survey.called(partner, possible or free)
    if len(named) == 1:
        return named[0]
    likely = [i for i in named or possible if not _is_bookkeeping(survey, i)]
    if len(survey.cells[time[0]] if time else ()) > 1:
        likely = survey.having("number", among=likely) or likely
    likely = likely or survey.having("number", among=free) or (free if len(free) == 1 else [])
    if not likely:
        raise NoColumnError(f"found no numbers among the columns {survey.listed()}; give --value")
    if len(likely) > 1:
        raise survey.ambiguous("--value", likely)
    return likely[0]


def _is_bookkeeping(survey: Survey, column: int) -> bool:
    name, whole = survey.names[column], survey.is_whole(column)
    if not name:
        return not survey.cells[column] or (column == 0 and whole and any(survey.names))
    known = (
        name == "#"
        or names.plain(name) in names.COUNTER | names.REMARK
        or names.speaks_of_series(name)
    )
    return (known and whole) or (names.speaks_of_time(name) and survey.is_unix(column))


def _watch(survey: Survey, spare: list[int]) -> list[Watched]:
    flux = {"_time", "table"} <= set(survey.names)
    watched = []
    for i in spare:
        name, content = survey.names[i], survey.contents[i]
        is_text = content == "text"
        tag = flux and (is_text or "_value" in survey.names) and name != "table"
        if names.plain(name) in names.REMARK and not (flux and name == "result"):
            continue
        label = is_text or (content in ("number", "missing") and survey.is_whole(i))
        few = content == "number" and 4 * len(set(survey.cells[i])) <= len(survey.cells[i])
        if label or few:
            certain = label and (names.speaks_of_series(name) or tag)
            if certain or survey.cells[i]:
                is_id = names.plain(name) == "id"
                calendar = names.plain(name) in names.WITHIN_YEAR | names.TIME | {"dow"}
                watched.append(Watched(i, survey.handle(i), certain, is_text, is_id, calendar))
    watched.sort(key=lambda column: (not column.certain, not column.is_id, not column.is_text))
    return watched[: max(_MOST_WATCHED, sum(column.certain for column in watched))]


def _template(survey: Survey, time: list[int], options: ReadOptions) -> str:
    if len(time) < 2 or options.time_format or survey.contents[time[1]] == "clock":
        return " ".join(["{}"] * len(time))
    yearly = all(len(cell) == 4 for cell in survey.cells[time[0]])
    parts = _PARTS if yearly else _PARTS[:1] + _PARTS[3:]
    return "".join(parts[: len(time)]) + " {}" * (len(time) - len(parts))
