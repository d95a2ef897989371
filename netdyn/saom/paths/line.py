"""The straight line between two parameter vectors, along which path sampling integrates."""

from __future__ import annotations

import numpy as np

from netdyn._typing import Flags, Floats


class Line:
    """It is straight in the logarithms of the period rates, for which the scores are too."""

    def __init__(self, first: Floats, last: Floats, is_rate: Flags) -> None:
        self._first, self._is_log = first, is_rate & (first != last)
        ratios = np.divide(last, first, out=np.ones_like(last), where=self._is_log)
        self._log_slope = np.log(ratios)
        self.slope: Floats = np.where(self._is_log, self._log_slope, last - first)

    def at(self, position: float) -> Floats:
        """Return the parameters at a position from 0, the first vector, to 1, the last."""
        scaled = self._first * np.exp(position * self._log_slope)
        return np.where(self._is_log, scaled, self._first + position * self.slope)
