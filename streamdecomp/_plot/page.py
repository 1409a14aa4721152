"""A chart as JSON, and the web page that draws such JSON.

The page's own files are in `assets`. It asks the server of `run --serve` for its data, unless the
data is written into it.
"""

from __future__ import annotations

import html
import math
import os
import string
from collections.abc import Sequence
from dataclasses import replace
from importlib import resources
from pathlib import Path
from typing import Any, TypeAlias

import numpy as np
import orjson

from streamdecomp._base.alarms import Alarm
from streamdecomp._base.arrays import Floats
from streamdecomp._base.extras import require
from streamdecomp._plot.chart import Chart, retimed
from streamdecomp._plot.shapes import shapes_of
from streamdecomp._time.times import read_times, restore

Json: TypeAlias = dict[str, Any]

STYLE = "page.css"
SCRIPTS = ("plotly.min.js", "charts.js", "page.js")
RECENT_ROWS = 256
"""How many rows the fleet's list draws of each sensor."""
_ALARM_FIELDS = ("kind", "start", "raised", "end", "value", "expected", "severity", "settled")


def is_page(path: str | os.PathLike[str]) -> bool:
    return Path(path).suffix.lower() in (".html", ".htm")


def asset(name: str) -> bytes:
    """One of the page's files. Plotly's script comes from Plotly's own package."""
    if name == SCRIPTS[0]:
        return (resources.files(require("plotly", "plot")) / "package_data" / name).read_bytes()
    return (resources.files(__package__) / "assets" / name).read_bytes()


def served_page(title: str, version: str) -> str:
    """The page that loads its files and its data from where it came from."""
    style = f'<link rel="stylesheet" href="assets/{STYLE}?{version}">'
    scripts = "".join(f'<script src="assets/{name}?{version}"></script>' for name in SCRIPTS)
    return _fill(title, style, scripts)


def write_page(path: str | os.PathLike[str], sensors: Sequence[Json], title: str) -> None:
    """Write the page as one file that needs no other. `sensors` come from `describe`."""
    data = to_json(sensors).decode().replace("<", "\\u003c")  # so that no key can end the element
    scripts = f'<script type="application/json" id="data">{data}</script>'
    scripts += "".join(f"<script>{asset(name).decode()}</script>" for name in SCRIPTS)
    page = _fill(title, f"<style>{asset(STYLE).decode()}</style>", scripts)
    Path(path).write_text(page, encoding="utf-8", errors="replace")


def _fill(title: str, style: str, scripts: str) -> str:
    template = string.Template(asset("page.html").decode())
    return template.substitute(title=html.escape(title), style=style, scripts=scripts)


def to_json(document: object) -> bytes:
    """JSON, with null for numbers that are not finite."""
    return orjson.dumps(document, default=np.ndarray.tolist, option=orjson.OPT_SERIALIZE_NUMPY)


def describe(chart: Chart, fitted: Chart | None = None) -> Json:
    """All that the page shows of one series. The shapes are those of `fitted`, if it is given."""
    chart = chart.tidy()
    lower, upper = chart.band()
    panels = {"value": "value", **chart.panels()}
    return {
        "key": printable(chart.title),
        "dates": chart.kind != "number",
        "clock": chart.clock,
        "rows": {
            "time": spell_times(chart, chart.seconds),
            **chart.columns,
            "lower": lower,
            "upper": upper,
            "status": chart.status.tolist(),
        },
        "gaps": chart.gaps(),
        "panels": [
            {"label": label, "column": name, "limits": chart.sight(name)}
            for label, name in panels.items()
        ],
        "forecast": _describe_forecast(chart),
        "alarms": [_describe_alarm(chart, alarm) for alarm in chart.alarms],
        "shapes": shapes_of(chart if fitted is None else fitted.tidy()),
    }


def _describe_alarm(chart: Chart, alarm: Alarm) -> Json:
    """Its fields, and its sentence with the times on the chart's clock."""
    alarm = retimed(alarm, lambda time: spell_times(chart, np.array([time]))[0])
    spoken = retimed(alarm, lambda t: t[:19].replace("T", " ") if isinstance(t, str) else t)
    text = "" if math.isnan(alarm.severity) else str(replace(spoken, key=None))
    return {name: getattr(alarm, name) for name in _ALARM_FIELDS} | {"text": text}


def _describe_forecast(chart: Chart) -> Json | None:
    if (forecast := chart.forecast) is None:
        return None
    times = spell_times(chart, read_times(forecast.times).seconds)
    return {"level": forecast.level, "time": times, **forecast._columns()}


def spell_times(chart: Chart, seconds: Floats) -> list[Any]:
    """Numbers as they are, and dates as ISO 8601, with the chart's offset if they are aware."""
    if chart.kind == "number":
        return list(seconds.tolist())
    wall = chart.wall(seconds)
    stamps = restore(wall, "datetime64[s]")
    texts: list[str] = np.datetime_as_string(stamps).tolist()
    if chart.kind == "naive":
        return texts
    minutes = np.rint((wall - seconds) / 60).tolist()
    offsets = {each: _spell_offset(each) for each in set(minutes)}
    return [text + offsets[each] for text, each in zip(texts, minutes, strict=True)]


def _spell_offset(minutes: float) -> str:
    hours, rest = divmod(int(abs(minutes)), 60)
    return f"{math.copysign(hours, minutes):+03.0f}:{rest:02}"


def printable(text: str) -> str:
    """Text that UTF-8 can hold, which a lone surrogate is not."""
    return text.encode(errors="backslashreplace").decode()
