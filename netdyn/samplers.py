"""The updates of an ERGM's chain. They combine: ``0.9 * Gibbs() + 0.1 * TripletUpdate()``."""

from netdyn.ergm.samplers import *  # noqa: F403
from netdyn.ergm.samplers import __all__ as __all__
