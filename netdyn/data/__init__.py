"""Observed data. Nothing here knows of models."""

from netdyn.data.panel import Panel

__all__ = ["Panel"]
