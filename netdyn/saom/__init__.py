"""Stochastic actor-oriented models: how actors change their ties and their behaviour."""

from netdyn.saom.independent_arcs import IndependentArcs
from netdyn.saom.interface import SAOM, SDE, Coevolution
from netdyn.saom.model.constraints import AtLeastOne, Disjoint, Nested
from netdyn.saom.model.functions import GratificationFunction, ObjectiveFunction, RateFunction

__all__ = [
    "SAOM",
    "SDE",
    "AtLeastOne",
    "Coevolution",
    "Disjoint",
    "GratificationFunction",
    "IndependentArcs",
    "Nested",
    "ObjectiveFunction",
    "RateFunction",
]
