"""Score forecasts on the fly, as the rows they were made for arrive."""

from streamdecomp.evaluation._evaluator import Evaluator
from streamdecomp.evaluation._replay import replay
from streamdecomp.evaluation._report import Report
from streamdecomp.evaluation._scores import Score

__all__ = ["Evaluator", "Report", "Score", "replay"]
