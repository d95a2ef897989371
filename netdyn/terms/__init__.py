"""The terms of exponential random graph models, and the class to subclass for your own."""

from netdyn.terms.base import Term
from netdyn.terms.covariates import AbsDiff, EdgeCov, NodeCov, NodeFactor, NodeMatch, NodeMix
from netdyn.terms.degrees import (
    Degree,
    GWDegree,
    GWIndegree,
    GWOutdegree,
    Indegree,
    InStars,
    Isolates,
    Outdegree,
    OutStars,
    Stars,
    TwoStars,
)
from netdyn.terms.structure import (
    GWDSP,
    GWESP,
    Edges,
    Mutual,
    ThreeCycles,
    TransitiveTriplets,
    Triangles,
    TwoPaths,
)

__all__ = [
    "GWDSP",
    "GWESP",
    "AbsDiff",
    "Degree",
    "EdgeCov",
    "Edges",
    "GWDegree",
    "GWIndegree",
    "GWOutdegree",
    "InStars",
    "Indegree",
    "Isolates",
    "Mutual",
    "NodeCov",
    "NodeFactor",
    "NodeMatch",
    "NodeMix",
    "OutStars",
    "Outdegree",
    "Stars",
    "Term",
    "ThreeCycles",
    "TransitiveTriplets",
    "Triangles",
    "TwoPaths",
    "TwoStars",
]
