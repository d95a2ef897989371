"""Explains the functions of ArviZ that cannot apply to a result, when a user calls one."""

from __future__ import annotations

import re
import sys
import traceback
from collections.abc import Collection

from netdyn.errors import ModelError

_COMPARING = (
    "It needs a posterior and a likelihood for each of many independent observations, but in most "
    "network models the ties depend on each other. Set fits side by side with nd.compare, which "
    "shows AIC and BIC for maximum likelihood. Test a difference with nd.likelihood_ratio_test, "
    "nd.score_test or nd.wald_test, and judge a fit with nd.goodness_of_fit."
)
_PREDICTING = (
    "A result holds no predicted observations. Use nd.goodness_of_fit(fit), which compares "
    "simulated networks with the data, and draw it with nd.plots.goodness_of_fit."
)
_PRIORS = (
    "A result holds no draws or densities of a prior. Test a parameter with nd.wald_test, or read "
    "its interval in fit.summary(). To see what a prior does, fit again with other "
    "nd.Bayes(priors=...), and use nd.compare."
)
_ENERGY = (
    "It is for Hamiltonian Monte Carlo, which netdyn does not use. See fit.converged, and for "
    "Markov chains az.plot_trace, az.rhat and az.ess."
)
# The functions' names in ArviZ 0.23 and 1.x, the group that they need, and what to use instead.
_FUNCTIONS = (
    (r"plot_(ppc.*|bpv|separation|ts|lm)|(plot_)?loo_pit", "posterior_predictive", _PREDICTING),
    (r"weight_predictions|(bayesian|residual)_r2|metrics", "posterior_predictive", _PREDICTING),
    (r"(plot_)?(loo.*|compare)|waic|reloo|lfo_cv|plot_(elpd|khat)", "log_likelihood", _COMPARING),
    (r"bayes_factor|plot_(bf|prior_posterior)", "prior", _PRIORS),
    (r"(plot_)?psens.*", "log_prior", _PRIORS),
    (r"bfmi|plot_energy", "energy", _ENERGY),
)
# ArviZ reaches a result through these packages. Beyond any other lies the user's own code.
_GO_BETWEENS = sys.stdlib_module_names | {"netdyn", "xarray"}


class NotApplicableError(ModelError, TypeError):
    """A function of ArviZ has no meaning for a result. ArviZ itself raises a TypeError there."""

    def __str__(self) -> str:
        # az.compare raises an error of the same class again, with a message that says nothing.
        is_repeated = isinstance(self.__cause__, NotApplicableError)
        return str(self.__cause__) if is_repeated else super().__str__()


def _calling_functions() -> list[str]:
    """Return the names of ArviZ's functions that are reading a result, the outermost first."""
    names = []
    for frame, _ in traceback.walk_stack(sys._getframe()):
        package = str(frame.f_globals.get("__name__")).partition(".")[0]
        if package.startswith("arviz"):
            names.append(frame.f_code.co_name)
        elif package not in _GO_BETWEENS:
            break
    return names[::-1]


def refuse_if_inapplicable(groups: Collection[str]) -> None:
    """Raise an error with advice if a function of ArviZ is running that these groups cannot serve.

    ArviZ 1.x copies a result before it looks for a group, so its own error cannot be improved.
    """
    for name in _calling_functions():
        for pattern, needed, advice in _FUNCTIONS:
            if re.fullmatch(pattern, name) and needed not in groups:
                raise NotApplicableError(f"az.{name} does not apply to netdyn's results. {advice}")
