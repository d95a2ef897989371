"""What one does with a fit."""

from netdyn.checks.likelihood_ratio import likelihood_ratio_test

__all__ = ["likelihood_ratio_test"]
