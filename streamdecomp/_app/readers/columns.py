"""Which columns hold the time, the values, the regressors and the key."""

from __future__ import annotations

from dataclasses import dataclass
from typing import Literal, TypeAlias

from streamdecomp._app.readers import names, time_columns
from streamdecomp._app.readers.options import InputError, ReadOptions
from streamdecomp._app.readers.survey import NoColumnError, Survey

_MOST_WATCHED = 8

Role: TypeAlias = Literal["series", "unit", "id", "calendar", "other"]


@dataclass(frozen=True)
class Watched:
    """An unused column that may turn out to tell series apart."""

    column: int
    handle: str
    role: Role
    """What its name says. An `id` numbers either rows or series, and an `hour` goes round."""
    is_text: bool

    @property
    def certain(self) -> bool:
        """Whether any change in it shows another series."""
        return self.role in ("series", "unit")


@dataclass(frozen=True)
class Columns:
    """The choice, as indices into `names`."""

    names: list[str]
    time: list[int]
    """Empty where rows are stamped on arrival."""
    template: str
    """Joins the time's columns into one text."""
    values: list[int]
    series: list[str]
    """Under `--values`, the key of each of the values."""
    regressors: dict[str, int]
    key: list[int]
    watched: list[Watched]
    remarks: list[str]
    """What to tell the user of the choice, if there was any to make."""

    @property
    def needed(self) -> list[int]:
        return [*self.time, *self.values, *self.regressors.values(), *self.key]

    @property
    def used(self) -> list[int]:
        return self.needed + [watched.column for watched in self.watched]


def choose_columns(survey: Survey, options: ReadOptions, *, is_message: bool = False) -> Columns:
    """The columns that the user named, or else the only ones that fit."""
    key = survey.find(options.key, "--key") if options.key else []
    regressors = {name: survey.find_one(name, "--regressors") for name in options.regressors}
    values = [survey.find_one(options.value, "--value")] if options.value else []
    if options.values and not options.all_values:
        values = list(dict.fromkeys(survey.find(options.values, "--values")))
    taken = {*key, *values, *regressors.values()}
    free = [i for i in range(len(survey.names)) if i not in taken]
    ends = time_columns.interval_ends(survey, free)
    starts = [i for i in free if i not in ends]
    if options.time:
        time = time_columns.asked_time(survey, options.time, free, options)
    elif is_message:
        time = time_columns.dated_fields(survey, starts)
    else:
        time = time_columns.find_time(survey, starts, options)
    free = [i for i in starts if i not in time]
    if options.has_values:
        values = values or _find_values(survey, free, time, options)
    spare = sorted(set(free) - set(values))
    remarks = [] if is_message else _remarks(survey, time, values, spare, ends, options)
    if not (options.time or is_message):
        time_columns.refuse_fixed_date(survey, time, values, options)
    elif not options.time:
        dated = [] if options.stamp_on_arrival else time
        if not (time := time_columns.message_time(survey, dated, values[0], options)) and dated:
            field = survey.handle(dated[0])
            remarks = [f"stamping on arrival, since {field} seems to be no clock; see --time"]
    for i in set(values).intersection([*time, *key, *regressors.values()]):
        raise InputError(
            f"column {survey.handle(i)} cannot be the value and the time, the key or a regressor"
        )
    return Columns(
        names=survey.names,
        time=time,
        template=time_columns.template_of(survey, time, options),
        values=values,
        series=[survey.label(i) for i in values] if options.values else [],
        regressors=regressors,
        key=key,
        watched=[] if options.merge_series else _watch(survey, spare),
        remarks=remarks,
    )


def is_bookkeeping(survey: Survey, column: int) -> bool:
    """Whether a column's numbers count rows, or are codes or times, rather than readings."""
    name, whole = survey.names[column], survey.is_whole(column)
    if not name:
        return not survey.cells[column] or (column == 0 and whole and any(survey.names))
    if survey.has_unit(column):  # `Room` may hold 21 °C, or 12b
        whole = all(cell.isalnum() for cell in survey.cells[column])
    known = (
        name == "#"
        or names.plain(name) in names.COUNTER | names.REMARK | names.UNIT
        or names.speaks_of_series(name)
    )
    return (known and whole) or (names.speaks_of_time(name) and survey.is_unix(column))


def _find_values(
    survey: Survey, free: list[int], time: list[int], options: ReadOptions
) -> list[int]:
    possible = survey.having("number", "missing", among=free)
    with_units = [i for i in free if survey.has_unit(i) and not is_bookkeeping(survey, i)]
    if options.all_values:
        # An empty column of a table may fill later. A field of JSON is taken up when it does.
        numbers = survey.having("number", among=free) if survey.is_json else possible
        found = sorted(with_units + [i for i in numbers if not is_bookkeeping(survey, i)])
        if not found:
            raise NoColumnError(f"found no numbers among the columns {survey.listed()}")
        return found
    # `state` is Home Assistant's name for the value, and `y`, beside `ds`, is Prophet's.
    conventional = {"ds": "y", "lastchanged": "state"}
    partner = frozenset(v for k, v in conventional.items() if survey.called(frozenset({k}), time))
    named = survey.called(names.VALUE, free) or survey.called(partner, possible or free)
    if len(named) == 1:
        return named
    likely = [i for i in named or possible if not is_bookkeeping(survey, i)]
    if len(survey.cells[time[0]] if time else ()) > 1:
        likely = survey.having("number", among=likely) or likely
    # Whole numbers under a name such as `meter` may be readings after all; a row's number is not.
    numbers = survey.having("number", among=free)
    rivals = [i for i in numbers if names.speaks_of_series(survey.names[i])]
    likely = likely or (sorted(with_units + rivals) if with_units else numbers)
    likely = likely or (free if len(free) == 1 else [])
    if not likely:
        raise NoColumnError(f"found no numbers among the columns {survey.listed()}; give --value")
    if len(likely) > 1:
        raise InputError(f"{survey.ambiguous('--value', likely)}, or take each with --values all")
    return likely


def _remarks(
    survey: Survey,
    time: list[int],
    values: list[int],
    spare: list[int],
    ends: list[int],
    options: ReadOptions,
) -> list[str]:
    remarks = []
    if ends and not options.time:
        remarks.append(f"taking the start of each interval as its time, not {survey.listed(ends)}")
    if len(time) == 1 and survey.having("date", among=time) and survey.is_day(time[0]):
        clocks = survey.having("clock", among=spare)
        remarks += [
            f"the times of day in column {survey.handle(i)} are left out" for i in clocks[:1]
        ]
    plain_value = (
        options.value or options.values or survey.called(names.VALUE | {"state"}, values) == values
    )
    plain_time = survey.called(names.TIME, time) == time
    if options.time:
        plain_time = len(time) == len(survey.find(options.time, "--time"))
    others = any(survey.names[i] or survey.cells[i] for i in spare)
    alone = len(time) == 1 and survey.having("date", among=time)
    obvious = (plain_time and plain_value) or (not others and (plain_time or alone))
    if options.all_values or not obvious:
        remarks.append(
            f"reading times from column {survey.listed(time)} and values from column "
            f"{survey.listed(values)}; see --time and --value{'s' * bool(options.values)}"
        )
    return remarks


def _watch(survey: Survey, spare: list[int]) -> list[Watched]:
    flux = {"_time", "table"} <= set(survey.names)
    watched = []
    for i in spare:
        name, content = survey.names[i], survey.contents[i]
        is_text = content == "text"
        if names.plain(name) in names.REMARK and not (flux and name == "result"):
            continue
        label = is_text or (content in ("number", "missing") and survey.is_whole(i))
        few = content == "number" and 4 * len(set(survey.cells[i])) <= len(survey.cells[i])
        tag = flux and (is_text or "_value" in survey.names) and name != "table"
        role = "series" if label and tag else _role(name, label)
        if role in ("series", "unit") or ((label or few) and survey.cells[i]):
            watched.append(Watched(i, survey.handle(i), role, is_text))
    watched.sort(key=lambda column: (not column.certain, column.role != "id", not column.is_text))
    return watched[: max(_MOST_WATCHED, sum(column.certain for column in watched))]


def _role(name: str, is_label: bool) -> Role:
    plain = names.plain(name)
    if is_label and (names.speaks_of_series(name) or names.is_tag(name)):
        return "series"
    if is_label and plain in names.UNIT:
        return "unit"
    if plain in names.WITHIN_YEAR | names.TIME | {"dow"}:
        return "calendar"
    return "id" if plain == "id" else "other"
