"""Exponential random graph models."""

from netdyn.ergm.constraints import DegreeBounds, FixedDegrees, FrozenBlocks
from netdyn.ergm.model import ERGM
from netdyn.ergm.statistics import SufficientStatistics
from netdyn.ergm.temporal import TERGM

__all__ = ["ERGM", "TERGM", "DegreeBounds", "FixedDegrees", "FrozenBlocks", "SufficientStatistics"]
