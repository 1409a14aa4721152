"""R's series and R's results, as written by r/export.R."""

import json
from pathlib import Path

import numpy as np


def month_ends(months):
    return months + np.timedelta64(1, "M") - np.timedelta64(1, "D")


def _load(name):
    items = json.loads((Path(__file__).parent / "r" / name).read_text())
    return {key: np.array(values, dtype=float) for key, values in items.items()}


R, _SERIES = _load("references.json"), _load("series.json")
HURON, AIR, CO2, WWW = (_SERIES[n] for n in ("LakeHuron", "AirPassengers", "co2", "WWWusage"))
HURON_YEARS = 1875.0 + np.arange(len(HURON))
AIR_YEARS = 1949 + np.arange(len(AIR)) / 12
AIR_MONTHS = np.datetime64("1949-01") + np.arange(len(AIR))
CO2_YEARS = 1959 + np.arange(len(CO2)) / 12
WWW_TIMES = 1.0 + np.arange(len(WWW))
