"""Which columns hold the time."""

from __future__ import annotations

from streamdecomp._app.readers import names
from streamdecomp._app.readers.options import InputError, ReadOptions
from streamdecomp._app.readers.spellings import spelling_of
from streamdecomp._app.readers.survey import NoColumnError, Survey

_PARTS = ("{}", "-{:0>2}", "-{:0>2}", " {:0>2}", ":{:0>2}", ":{:0>2}")
_WAYS_OUT = "give --time, or for a live feed --stamp-on-arrival"


def asked_time(survey: Survey, asked: str, free: list[int], options: ReadOptions) -> list[int]:
    """The columns of `--time`. A date that has its time of day beside it takes that along."""
    time = sorted(survey.find(asked, "--time"), key=lambda i: survey.contents[i] == "clock")
    if len(time) > 1 or options.time_format or not survey.having("date", among=time):
        return time
    subject = names.subject_of(survey.names[time[0]])
    clocks = survey.having("clock", among=free if survey.is_day(time[0]) else ())
    return time + [i for i in clocks if names.subject_of(survey.names[i]) == subject][:1]


def interval_ends(survey: Survey, free: list[int]) -> list[int]:
    """The columns that say when a row's interval ends, if its start is the only other time."""
    timed = [i for i in free if survey.is_dated(i)]
    starts, ends = (
        [i for i in timed if names.words_of(survey.names[i]) & words]
        for words in (names.START, names.END)
    )
    others = [i for i in timed if i not in starts + ends and not survey.is_day(i)]
    return ends if starts and not others and set(starts).isdisjoint(ends) else []


def find_time(survey: Survey, free: list[int], options: ReadOptions) -> list[int]:
    """The only column, or the only group of columns, that fits."""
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
    lacks_value = options.has_values and not (options.value or options.values)
    if free and free[0] in numbers and len(numbers) == 1 + lacks_value:
        return free[:1]
    raise NoColumnError(f"found no time among the columns {survey.listed()}; {_WAYS_OUT}")


def refuse_fixed_date(
    survey: Survey, time: list[int], values: list[int], options: ReadOptions
) -> None:
    """Stop where the only date is of something else, such as a device's firmware."""
    name, cells = survey.names[time[0]], survey.cells[time[0]]
    if len(time) > 1 or len(set(cells)) != 1 or not name or names.plain(name) in names.TIME:
        return
    apart = survey.is_json and not any(names.is_beside(name, survey.names[i]) for i in values)
    if (len(cells) >= 3 and not options.key) or (apart and _is_only_a_day(survey, time[0])):
        raise NoColumnError(
            f"the only time, in {survey.handle(time[0])}, seems to be a fixed date; {_WAYS_OUT}"
        )


def dated_fields(survey: Survey, free: list[int]) -> list[int]:
    """The fields of a message that are named and filled like a time."""
    named = [i for i in free if names.speaks_of_time(survey.names[i])]
    garbled = survey.called(names.MAIN_TIME, survey.having("text", among=named))
    return [i for i in named if survey.is_dated(i)] + garbled


def message_time(survey: Survey, dated: list[int], value: int, options: ReadOptions) -> list[int]:
    """Those of a message's dated fields that tell when its value was read. There may be none."""
    has_clock = bool(survey.having("clock", among=dated))

    def fits(field: int) -> bool:
        name = survey.names[field]
        if names.plain(name) in names.MAIN_TIME:
            return True
        return (
            names.is_beside(name, survey.names[value])
            and names.words_of(name).isdisjoint(names.OTHER_EVENT)
            and (has_clock or not _is_only_a_day(survey, field))
        )

    fitting = list(filter(fits, dated))
    return find_time(survey, fitting, options) if fitting else []


def template_of(survey: Survey, time: list[int], options: ReadOptions) -> str:
    """The format string that joins the time's columns into one text."""
    if len(time) < 2 or options.time_format or survey.contents[time[1]] == "clock":
        return " ".join(["{}"] * len(time))
    yearly = all(len(cell) == 4 for cell in survey.cells[time[0]])
    parts = _PARTS if yearly else _PARTS[:1] + _PARTS[3:]
    return "".join(parts[: len(time)]) + " {}" * (len(time) - len(parts))


def _is_only_a_day(survey: Survey, column: int) -> bool:
    """Whether a column has neither a time of day nor one of the usual names for the time."""
    spelling = spelling_of(survey.cells[column][0])
    unusual = names.plain(survey.names[column]) not in names.TIME
    return unusual and spelling is not None and spelling.precision in ("D", "M")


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
