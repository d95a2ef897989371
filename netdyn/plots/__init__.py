"""Figures for a paper. Each function returns its Matplotlib axes, and takes them as `ax`."""

from netdyn.plots.estimates import forest, influence, residuals, selection
from netdyn.plots.importance import effect_sizes
from netdyn.plots.networks import network
from netdyn.plots.simulations import convergence, diagnosis, goodness_of_fit, traces
from netdyn.plots.triad_types import triads

__all__ = [
    "convergence",
    "diagnosis",
    "effect_sizes",
    "forest",
    "goodness_of_fit",
    "influence",
    "network",
    "residuals",
    "selection",
    "traces",
    "triads",
]
