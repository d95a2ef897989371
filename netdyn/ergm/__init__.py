"""Exponential random graph models."""

from netdyn.ergm.model import ERGM
from netdyn.ergm.statistics import SufficientStatistics

__all__ = ["ERGM", "SufficientStatistics"]
