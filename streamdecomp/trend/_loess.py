"""Local regression on a share of the rows."""

from __future__ import annotations

from dataclasses import KW_ONLY, dataclass

from streamdecomp._base.protocols import Rows
from streamdecomp._classical.checks import read_count, read_share
from streamdecomp._state.storable import storable
from streamdecomp.trend._local_fit import LocalCurve, LocalProblem
from streamdecomp.trend._local_kernels import TRICUBE


@storable("trend.loess")
@dataclass(frozen=True)
class Loess:
    """A regression at each time on the nearest share `span` of the rows, with tricube weights.

    Degree 1 is R's `lowess`, and degree 2 its `loess`. In a stream the span is a share of the rows
    in the window.

    >>> import streamdecomp as sd
    >>> sd.decompose(range(6), [0, 1, 4, 9, 16, 25], trend=Loess(1, degree=2)).trend[1:].round(6)
    array([ 1.,  4.,  9., 16., 25.])
    """

    span: float = 2 / 3
    _: KW_ONLY
    degree: int = 1

    def __post_init__(self) -> None:
        object.__setattr__(self, "span", read_share(self.span, "span"))
        object.__setattr__(self, "degree", read_count(self.degree, "degree", 1, 2))

    def fit(self, rows: Rows, /) -> LocalCurve:
        problem = LocalProblem(rows.times, rows.values, rows.trust, TRICUBE, self.degree)
        return problem.curve(0.0, self.span, None)
