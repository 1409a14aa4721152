"""Split a live, unevenly spaced series into trend, seasonality and residual."""

from streamdecomp import _legacy, diagnostics, seasonal, trend  # noqa: F401 (opens older state)
from streamdecomp._base.alarms import Alarm, Alarms
from streamdecomp._base.protocols import Curve, Estimator, Rows
from streamdecomp._base.results import Decomposition, Forecast, Point, Status
from streamdecomp._classical.differences import Differencer
from streamdecomp._classical.holt_winters import HoltWinters
from streamdecomp._classical.one_pass import decompose_classical
from streamdecomp._classical.periods import detect_periods
from streamdecomp._model.decomposer import Decomposer
from streamdecomp._model.hindsight import decompose
from streamdecomp._model.keyed import KeyedDecomposer
from streamdecomp._state.packing import StateError
from streamdecomp._state.pickling import restore_pickle

__all__ = [
    "Alarm",
    "Alarms",
    "Curve",
    "Decomposer",
    "Decomposition",
    "Differencer",
    "Estimator",
    "Forecast",
    "HoltWinters",
    "KeyedDecomposer",
    "Point",
    "Rows",
    "StateError",
    "Status",
    "decompose",
    "decompose_classical",
    "detect_periods",
    "diagnostics",
    "restore_pickle",
    "seasonal",
    "trend",
]
