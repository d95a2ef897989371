"""Observed data. Nothing here knows of models."""

from netdyn.data.network import Network
from netdyn.data.panel import Panel

__all__ = ["Network", "Panel"]
