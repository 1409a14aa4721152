"""The scale on which the components add up."""

from __future__ import annotations

import math
import numbers
from dataclasses import dataclass
from typing import TypeVar

import numpy as np

from streamdecomp._base.arrays import Floats
from streamdecomp._state.storable import storable

_V = TypeVar("_V", float, Floats)
_LARGEST_EXPONENT = 700.0


@storable("transform")
@dataclass(frozen=True)
class Transform:
    """A Box–Cox transform; the identity where `power` is None."""

    power: float | None = None
    factors: bool = False
    """Whether components are reported as factors, rather than on the transformed scale."""

    @classmethod
    def of(cls, multiplicative: bool, power: float | None) -> Transform:
        """The transform for a model's options."""
        if power is None:
            return cls(0.0, True) if multiplicative else cls()
        if multiplicative:
            raise ValueError(f"give multiplicative=True or power={power!r}, not both")
        if isinstance(power, bool) or not isinstance(power, numbers.Real) or not abs(power) <= 10:
            raise ValueError(f"power={power!r} must be a number from -10 to 10")
        return cls(float(power))

    def accepts(self, values: _V) -> np.bool_ | np.ndarray[tuple[int, ...], np.dtype[np.bool_]]:
        """Which values the transform can take. Missing ones pass."""
        lowest = -math.inf if self.power is None else 0.0 if self.power > 0 else math.ulp(0.0)
        return np.logical_or(values >= lowest, ~np.isfinite(values))  # type: ignore[no-any-return]

    def forward(self, values: _V) -> _V:
        """Values on the additive scale, NaN where missing."""
        if self.power is None:
            return values
        if type(values) is float and 0 < values < math.inf and self.power == 0:
            return float(np.log(values))
        if self.power == 0 and getattr(values, "size", 0) == 1 and 0 < values.item() < math.inf:  # type: ignore[attr-defined]
            return np.log(values)  # type: ignore[no-any-return]
        if not np.all(accepted := self.accepts(values)):
            option = "multiplicative=True" if self.factors else f"power={self.power:g}"
            raise ValueError(
                f"the value {np.ravel(values)[np.argmin(accepted)]:g} is not positive, as {option} "
                "needs; pass None for it, or use the additive form"
            )
        with np.errstate(divide="ignore", over="ignore"):
            logs = np.log(np.where(np.isfinite(values), values, np.nan))
            if self.power != 0:
                logs = np.expm1(np.minimum(self.power * logs, _LARGEST_EXPONENT)) / self.power
        return logs  # type: ignore[return-value]

    def inverse(self, values: _V) -> _V:
        """Back to the original scale, stopping at the edge of the transform's range."""
        if self.power is None:
            return values
        if self.power != 0:
            values = np.log1p(np.maximum(self.power * values, -1 + 2**-52)) / self.power
        return np.exp(np.minimum(np.maximum(values, -_LARGEST_EXPONENT), _LARGEST_EXPONENT))  # type: ignore[no-any-return]

    def report(self, component: _V) -> _V:
        """A component as the user sees it."""
        return self.inverse(component) if self.factors else component
