"""What the name of a column says about it."""

from __future__ import annotations

import functools
import re
import unicodedata


def _words(text: str) -> frozenset[str]:
    return frozenset(text.split())


MAIN_TIME = _words("time timestamp datetime ts lastchanged tmstamp")
"""Names that win where several columns hold times."""
TIME = MAIN_TIME | _words(
    "date t ds dt epoch unix unixtime millis year month day decimaldate decimalyear elapsed "
    "seconds lastseen lastupdated createdat zeit uhrzeit zeitstempel datum fecha hora heure tijd"
)
DATE_PARTS = (
    _words("year yr yyyy"),
    _words("month mon mo"),
    _words("day dy dd"),
    _words("hour hr hh"),
    _words("minute mn"),
    _words("second sec ss"),
)
WITHIN_YEAR = _words("doy dayofyear week quarter").union(*DATE_PARTS[1:])
VALUE = _words("value val reading wert messwert valor valeur valore")
SERIES = _words(
    "key series sensor entity device station site host hostname node meter channel topic tags "
    "measurement field metric variable parameter symbol ticker location room name serial mac "
    "unique"
)
"""Names of columns that tell series apart, alone or before `id` or `name`."""
COUNTER = _words("record recnbr index idx row rowid id no nr seq sequence unnamed0 table")
REMARK = _words(
    "status quality flag flags qc note notes comment comments remark remarks description "
    "tz timezone weekday result start stop"
)
UNIT = _words("unit units uom unitofmeasure unitofmeasurement einheit eenheid unidad unité unità")
START = _words("start begin from starttime startdate von beginn van début inizio inicio desde")
END = _words("end stop to until endtime enddate bis ende tot eind fin fine hasta")
OTHER_EVENT = _words("firmware build boot install installed manufacture calibration expiry")
"""Words that show a date in a message to be about the device, and not about the reading."""

_UNITS = re.compile(r"[(\[][^()\[\]]*[)\]]$")
_TIME_WORDS = _words("time timestamp datetime date epoch unix ts datum zeit")


def folded(name: str) -> str:
    """A name apart from its letter case, its spacing and the way its accents are stored."""
    return " ".join(unicodedata.normalize("NFKC", name).casefold().split())


def without_unit(name: str) -> str:
    """`Temp (°C)` as `Temp`."""
    return _UNITS.sub("", name).rstrip() or name


def plain(name: str) -> str:
    """A name, or the last step of a path, as the sets of this module spell it."""
    return _plain(name[:200])


def words_of(name: str) -> set[str]:
    spaced = re.sub(r"(?<=[a-z])(?=[A-Z])", " ", name[:200])
    return set(re.findall(r"[^\W_]+", folded(spaced)))


def speaks_of_time(name: str) -> bool:
    return plain(name) in TIME or not words_of(name).isdisjoint(_TIME_WORDS)


def speaks_of_series(name: str) -> bool:
    bare = plain(name)
    return bare in SERIES or re.sub("(id|name|code|number|no)$", "", bare) in SERIES


def subject_of(name: str) -> set[str]:
    """What a time is the time of. `Start date` and `Start time` have the same subject."""
    return words_of(without_unit(name)) - TIME


def is_tag(path: str) -> bool:
    """Whether a field is one of Telegraf's tags or Prometheus's labels, which name a series."""
    return path.casefold().split(".")[-2:-1] in (["tags"], ["labels"])


def is_beside(path: str, other: str) -> bool:
    """Whether a field is in the same JSON object as another, or in one that holds it."""
    return other.startswith(path[: path.rfind(".") + 1])


@functools.lru_cache(maxsize=4096)
def _plain(name: str) -> str:
    last = without_unit(folded(name)).rstrip(".").rpartition(".")[2]
    return re.sub(r"[\W_]", "", last)
