"""Exponential random graph models."""

from netdyn.ergm.constraints import DegreeBounds, FixedDegrees, FrozenBlocks
from netdyn.ergm.model import ERGM
from netdyn.ergm.statistics import SufficientStatistics

__all__ = ["ERGM", "DegreeBounds", "FixedDegrees", "FrozenBlocks", "SufficientStatistics"]
