"""Models from statnet's formulas, which are parsed and never evaluated."""

from netdyn.statnet.goodness import gof
from netdyn.statnet.interface import model

__all__ = ["gof", "model"]
