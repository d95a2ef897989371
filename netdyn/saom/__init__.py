"""Stochastic actor-oriented models: how actors change their ties and their behaviour."""

from netdyn.saom.functions import GratificationFunction, ObjectiveFunction, RateFunction
from netdyn.saom.independent_arcs import IndependentArcs
from netdyn.saom.model import SAOM, Coevolution

__all__ = [
    "SAOM",
    "Coevolution",
    "GratificationFunction",
    "IndependentArcs",
    "ObjectiveFunction",
    "RateFunction",
]
