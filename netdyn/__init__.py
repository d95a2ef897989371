"""Statistical models of social networks: fast, and open to your own effects."""

from netdyn import datasets, effects, families, p1, plots, samplers, siena, terms
from netdyn._version import __version__
from netdyn.checks import (
    compare,
    goodness_of_fit,
    influence_table,
    likelihood_ratio_test,
    meta_analysis,
    score_test,
    selection_table,
    time_test,
    wald_test,
)
from netdyn.data import Continuous, Network, Panel, TwoMode, Undirected
from netdyn.effects import BehaviorEffect, GratificationEffect, NetworkEffect, RateEffect
from netdyn.effects.check import check_effect
from netdyn.effects.compilation import compiled
from netdyn.ergm import ERGM, SufficientStatistics
from netdyn.errors import (
    ConvergenceWarning,
    DataError,
    DataWarning,
    DegeneracyWarning,
    MissingExtraError,
    ModelError,
    NetdynError,
    NetdynWarning,
    SimulationError,
)
from netdyn.inference.estimators import Bayes, MaximumLikelihood, MethodOfMoments, Pseudolikelihood
from netdyn.p1 import P1, BivariateP1, triad_census
from netdyn.readers import (
    read_attributes,
    read_dyadic,
    read_edge_list,
    read_graph,
    read_matrix,
    read_nominations,
    read_pajek,
    read_presence,
)
from netdyn.results import InferenceData, load
from netdyn.saom import (
    SAOM,
    AtLeastOne,
    Coevolution,
    Disjoint,
    GratificationFunction,
    IndependentArcs,
    Nested,
    ObjectiveFunction,
    RateFunction,
)
from netdyn.saom.sample_paths import sample_paths
from netdyn.siena.finding import find_effects
from netdyn.studies import fit_groups, simulation_study

__all__ = [
    "ERGM",
    "P1",
    "SAOM",
    "AtLeastOne",
    "Bayes",
    "BehaviorEffect",
    "BivariateP1",
    "Coevolution",
    "Continuous",
    "ConvergenceWarning",
    "DataError",
    "DataWarning",
    "DegeneracyWarning",
    "Disjoint",
    "GratificationEffect",
    "GratificationFunction",
    "IndependentArcs",
    "InferenceData",
    "MaximumLikelihood",
    "MethodOfMoments",
    "MissingExtraError",
    "ModelError",
    "Nested",
    "NetdynError",
    "NetdynWarning",
    "Network",
    "NetworkEffect",
    "ObjectiveFunction",
    "Panel",
    "Pseudolikelihood",
    "RateEffect",
    "RateFunction",
    "SimulationError",
    "SufficientStatistics",
    "TwoMode",
    "Undirected",
    "__version__",
    "check_effect",
    "compare",
    "compiled",
    "datasets",
    "effects",
    "families",
    "find_effects",
    "fit_groups",
    "goodness_of_fit",
    "influence_table",
    "likelihood_ratio_test",
    "load",
    "meta_analysis",
    "p1",
    "plots",
    "read_attributes",
    "read_dyadic",
    "read_edge_list",
    "read_graph",
    "read_matrix",
    "read_nominations",
    "read_pajek",
    "read_presence",
    "sample_paths",
    "samplers",
    "score_test",
    "selection_table",
    "siena",
    "simulation_study",
    "terms",
    "time_test",
    "triad_census",
    "wald_test",
]
