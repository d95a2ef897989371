"""Observed data. Nothing here knows of models."""

from netdyn.data.kinds import Continuous, TwoMode, Undirected, Valued
from netdyn.data.network import Network
from netdyn.data.panel import Panel

__all__ = ["Continuous", "Network", "Panel", "TwoMode", "Undirected", "Valued"]
