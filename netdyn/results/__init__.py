"""What `fit` and `simulate` return, with its tables and its files."""

from netdyn.results.hypothesis import HypothesisTest
from netdyn.results.inference_data import InferenceData, load

__all__ = ["HypothesisTest", "InferenceData", "load"]
