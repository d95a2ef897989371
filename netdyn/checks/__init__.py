"""Tests, tables and comparisons of fits, for every family of models."""

from netdyn.checks.autocorrelation import Decomposition, decompose_autocorrelation
from netdyn.checks.comparison import Comparison, compare
from netdyn.checks.counterfactuals import Counterfactual, counterfactual, forecast
from netdyn.checks.goodness import FitTest, GoodnessOfFit, goodness_of_fit
from netdyn.checks.importance import EffectSizes, effect_sizes
from netdyn.checks.likelihood_ratio import likelihood_ratio_test
from netdyn.checks.meta import MetaAnalysis, meta_analysis
from netdyn.checks.overidentification import overidentification_test
from netdyn.checks.pooling import pool
from netdyn.checks.preferences import influence_table, selection_table
from netdyn.checks.score import ScoreTest, TimeTest, score_test, time_test
from netdyn.checks.suggestions import suggest
from netdyn.checks.ties import marginal_effects, tie_probabilities
from netdyn.checks.wald import wald_test
from netdyn.checks.word import to_docx

__all__ = [
    "Comparison",
    "Counterfactual",
    "Decomposition",
    "EffectSizes",
    "FitTest",
    "GoodnessOfFit",
    "MetaAnalysis",
    "ScoreTest",
    "TimeTest",
    "compare",
    "counterfactual",
    "decompose_autocorrelation",
    "effect_sizes",
    "forecast",
    "goodness_of_fit",
    "influence_table",
    "likelihood_ratio_test",
    "marginal_effects",
    "meta_analysis",
    "overidentification_test",
    "pool",
    "score_test",
    "selection_table",
    "suggest",
    "tie_probabilities",
    "time_test",
    "to_docx",
    "wald_test",
]
