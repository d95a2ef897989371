"""The estimators that `fit` takes, with their options."""

from __future__ import annotations

import inspect
from collections.abc import Iterable, Iterator, Mapping
from typing import Any, Literal, Self

from netdyn._checks import did_you_mean, one_of, positive_number, whole_number
from netdyn._frozen import FrozenMapping, Value, hashable
from netdyn._limits import MOST_CHAINS, MOST_DRAWS, MOST_PRECISION, MOST_REPETITIONS, require_room
from netdyn._typing import Floats
from netdyn._warn import warn_unused
from netdyn.errors import ModelError
from netdyn.inference.assessment import Solution
from netdyn.inference.convergence import Criteria
from netdyn.inference.equations import Equations
from netdyn.inference.jacobians import ESTIMATORS, STEPPING, Estimator, estimate_jacobian
from netdyn.inference.newton import Newton
from netdyn.inference.robbins_monro import Phases, robbins_monro


def _by_label(values: Any, what: str) -> Mapping[Any, Any]:
    if not (values is None or isinstance(values, Mapping)):
        raise ModelError(f"{what} must be a mapping by label, not {values!r}.")
    return FrozenMapping(values or {})


def _keys(keys: Any, what: str) -> tuple[Any, ...]:
    """Return one or more labels or effects as a tuple."""
    if isinstance(keys, Iterable) and not isinstance(keys, str | Iterator | Mapping):
        items = tuple(keys)
    else:
        items = (keys,)
    for item in items:
        if not isinstance(item, str | Value):
            hint = f" Write {item.__name__}()." if isinstance(item, type) else ""
            raise ModelError(f"{what} must be a list of effects or labels, not {item!r}.{hint}")
    return items


class Method(Value):
    """The base class of the estimators, which only hold options."""

    def _starting_from(self, start: Any) -> Self:
        """Return the same options with other start values, unless those are None."""
        return self if start is None else self._with(start=start)

    def _with(self, **options: Any) -> Self:
        """Return the same estimator with these options changed."""
        args, kwargs = self._call
        return type(self)(*args, **kwargs | options)

    def _warn_unused(self, reason: str, *options: str) -> None:
        """Warn of those among the options that do not have their default value."""
        declared = inspect.signature(type(self)).parameters
        given = self._call[1]
        changed = [
            f"{name}="
            for name in options
            if name in given
            and name in declared
            and hashable(given[name]) != hashable(declared[name].default)
        ]
        if changed:
            warn_unused(" and ".join(changed), reason)


class SolvingMethod(Method):
    """The options of the estimators that solve equations by simulation."""

    def __init__(self, fixed: Any, start: Any, precision: float, max_draws: int | None) -> None:
        self.fixed, self.start = _by_label(fixed, "fixed"), start
        self.precision = positive_number(precision, "precision", MOST_PRECISION)
        if precision < 1:
            raise ModelError(
                f"precision can only tighten the limits: use 1 or more, not {precision}."
            )
        self.max_draws = None if max_draws is None else whole_number(max_draws, "max_draws")

    def budget(self, parameters: int) -> int:
        """Return the number of simulations after which a fit starts no further batch."""
        return self.max_draws or Criteria(self.precision).budget(parameters)

    def _require_room(self, parameters: int, columns: int) -> None:
        """Refuse a precision whose final sample, of so many columns, would not fit in memory."""
        draws = min(Criteria(self.precision).final_size(parameters), self.budget(parameters))
        require_room(draws, columns, advice="Ask for less precision.")


class MethodOfMoments(SolvingMethod):
    """Finds the parameters at which the expected statistics equal the observed ones.

    Parameters
    ----------
    conditional
        Whether simulations run until the observed number of changes, rather than for unit time.
        None: where that applies, which is one dependent variable, no changes of composition
        and no fixed period rate.
    fixed
        Values for parameters that are not to be estimated, by label or by effect.
    start
        An earlier fit, start values by label, or all of them in order. If the fit fails from
        there, it starts afresh from the default values.
    precision
        Divides every limit for convergence, and so all Monte Carlo errors. The time grows with
        its square. Use 3 for a final run.
    algorithm
        ``"newton"``, or ``"robbins-monro"`` for the three phases of Snijders (2001).
    jacobian
        How to estimate the derivative of the expected statistics, on which the standard errors
        rest. The default is the ``"covariance"`` of statistics and scores within each period.
        The others are from Schweinberger and Snijders (2007): finite differences (``"D0"``), a
        ``"regression"`` on nearby parameters, and the mean product of statistics and scores,
        either plain (``"DI"``), with the targets subtracted (``"DII"``), or with the scores as
        control variates (``"DIII"``).
    epsilon
        How far the parameters are moved for finite differences and for the regression; for a
        period rate it is relative. None: half a standard error with complete data.
    max_draws
        The budget of simulations. None: 30,000 for most models.
    statistics
        For generalised moments: lists of effects by dependent variable, whose targets are used
        beside those of the model's own effects. With one such variable, a list will do.
    gain, subphases
        For ``"robbins-monro"``: the step size in the first subphase of phase 2, and the number of
        subphases, each of which halves it. None: 0.2, and 4 at a `precision` of 1.
    phase1_draws, phase2_draws, phase3_draws
        For ``"robbins-monro"``: the lengths of phase 1, of the first subphase at least, and of
        phase 3. None: 7 + 3p and 7 + p for p parameters, and 1,000 for most models.
    """

    statistics: Any = None  # for a pickle from before these options
    phases = Phases()

    def __init__(
        self,
        *,
        conditional: bool | None = None,
        fixed: Mapping[Any, float] | None = None,
        start: Any = None,
        precision: float = 1.0,
        algorithm: Literal["newton", "robbins-monro"] = "newton",
        jacobian: Estimator = "covariance",
        epsilon: float | None = None,
        max_draws: int | None = None,
        statistics: Any = None,
        gain: float | None = None,
        subphases: int | None = None,
        phase1_draws: int | None = None,
        phase2_draws: int | None = None,
        phase3_draws: int | None = None,
    ) -> None:
        self.conditional = one_of(conditional, (None, True, False), "conditional")
        super().__init__(fixed, start, precision, max_draws)
        self.algorithm = one_of(algorithm, ("newton", "robbins-monro"), "algorithm")
        self.jacobian = one_of(jacobian, ESTIMATORS, "jacobian")
        self.epsilon = None if epsilon is None else positive_number(epsilon, "epsilon")
        if epsilon is not None and jacobian not in STEPPING:
            raise ModelError(
                "epsilon is the step of finite differences (jacobian='D0') or of "
                "jacobian='regression', and has no other use."
            )
        self.statistics = (
            FrozenMapping(statistics) if isinstance(statistics, Mapping) else statistics
        )
        if statistics and algorithm != "newton":
            raise ModelError(f"Generalised moments need algorithm='newton', not {algorithm!r}.")
        phases = Phases(gain, subphases, phase1_draws, phase2_draws, phase3_draws).checked()
        if phases.given:
            if algorithm != "robbins-monro":
                names = " and ".join(f"{name}=" for name in phases.given)
                raise ModelError(f"Only algorithm='robbins-monro' takes {names}.")
            self.phases = phases

    def budget(self, parameters: int) -> int:
        """Return the number of simulations after which a fit starts no further batch."""
        # Long phases get room for several passes, also in the third that a `start` may use.
        return self.max_draws or max(super().budget(parameters), 10 * self.phases.draws(parameters))

    def _require_room(self, parameters: int, columns: int) -> None:
        super()._require_room(parameters, columns)
        longest = max(self.phases.phase1_draws or 0, self.phases.phase3_draws or 0)
        require_room(longest, columns, advice="Ask for shorter phases.")

    def solve(self, equations: Equations, start: Floats) -> Solution:
        """Solve the equations. A model's `fit` calls this."""
        criteria = Criteria(self.precision)
        if self.algorithm == "newton" or start.size == 0:
            solution = Newton(equations, criteria, start).solve()
        else:
            solution = robbins_monro(equations, criteria, start, self.phases)
        if self.jacobian == "covariance" or solution.faults or start.size == 0:
            return solution
        sample = solution.sample
        draws = sample.size * start.size if self.jacobian in STEPPING else 0
        equations.progress.expect("derivatives", draws)
        jacobian = estimate_jacobian(
            self.jacobian, sample, equations.observed, equations.draw, self.epsilon
        )
        return solution.with_jacobian(jacobian)


class Stationary(Method):
    """Fits an actor-oriented model to one observed network, as the process's equilibrium.

    It finds the parameters at which a process that starts from the network has, on average, the
    same statistics after a period with a high rate (Snijders and Steglich, 2015).

    Parameters
    ----------
    rate
        That period's rate, which is fixed. Raise it until the estimates no longer depend on it.
        None: 20 times the mean degree, and at least 50. Where pairs meet, each does so at twice
        the squared rate, and None means 20 meetings.
    fixed, start, precision, algorithm, jacobian, epsilon, max_draws
        As for `MethodOfMoments`.
    gain, subphases, phase1_draws, phase2_draws, phase3_draws
        Likewise, for ``"robbins-monro"``.
    """

    def __init__(
        self,
        rate: float | None = None,
        *,
        fixed: Mapping[Any, float] | None = None,
        start: Any = None,
        precision: float = 1.0,
        algorithm: Literal["newton", "robbins-monro"] = "newton",
        jacobian: Estimator = "covariance",
        epsilon: float | None = None,
        max_draws: int | None = None,
        gain: float | None = None,
        subphases: int | None = None,
        phase1_draws: int | None = None,
        phase2_draws: int | None = None,
        phase3_draws: int | None = None,
    ) -> None:
        self.rate = None if rate is None else positive_number(rate, "rate")
        self.moments = MethodOfMoments(
            conditional=False,
            fixed=fixed,
            start=start,
            precision=precision,
            algorithm=algorithm,
            jacobian=jacobian,
            epsilon=epsilon,
            max_draws=max_draws,
            gain=gain,
            subphases=subphases,
            phase1_draws=phase1_draws,
            phase2_draws=phase2_draws,
            phase3_draws=phase3_draws,
        )


class MaximumLikelihood(SolvingMethod):
    """Finds the parameters under which the data are most probable.

    Parameters
    ----------
    fixed, start, precision
        As for `MethodOfMoments`. Without `start`, an actor-oriented model begins with moments.
    max_draws
        The budget of sample paths or graphs. None: 30,000 paths for most models.
    algorithm
        For p1, ``"scaling"`` runs the iterative scaling of Holland and Leinhardt (1981) before
        Newton's method, and ``"tie-scaling"`` their variant for independent ties. p1 is fitted
        exactly, so it needs no `start`, `precision` or budget.
        For an ERGM, ``"robbins-monro"`` runs the three phases of Snijders (2002). For an
        actor-oriented model it first runs the stochastic approximation of Snijders, Koskinen and
        Schweinberger (2010), which reaches the same estimate more slowly.
    sampler
        For an ERGM, the chain's updates, from `nd.samplers`. None: chosen for the model, and no
        chain at all if the pairs are independent.
    gain
        The first step size of ``"robbins-monro"``. Use 0.01 from a good `start`.
    log_likelihood
        Whether to run the further chains that give the log likelihood and AIC. None: yes for an
        ERGM, and no for an actor-oriented model. An exact fit has its log likelihood anyway.
    missing_ties
        For an actor-oriented model, ``"completed"`` takes a tie that is missing at a period's
        start as absent, and one that is missing at its end as unchanged, as if they were observed.
        This serves to reproduce old results. By default they are integrated out.
    """

    log_likelihood: bool | None = None  # for a pickle from before these options
    missing_ties = "integrated"

    def __init__(
        self,
        *,
        fixed: Mapping[Any, float] | None = None,
        start: Any = None,
        precision: float = 1.0,
        max_draws: int | None = None,
        algorithm: Literal["newton", "scaling", "tie-scaling", "robbins-monro"] = "newton",
        sampler: Any = None,
        gain: float = 0.1,
        log_likelihood: bool | None = None,
        missing_ties: Literal["integrated", "completed"] = "integrated",
    ) -> None:
        if one_of(missing_ties, ("integrated", "completed"), "missing_ties") == "completed":
            self.missing_ties = missing_ties
        if one_of(log_likelihood, (None, True, False), "log_likelihood") is not None:
            self.log_likelihood = bool(log_likelihood)
        known = "newton", "scaling", "tie-scaling", "robbins-monro"
        self.algorithm = one_of(algorithm, known, "algorithm")
        self.sampler, self.gain = sampler, positive_number(gain, "gain")
        super().__init__(fixed, start, precision, max_draws)

    def require_options(
        self,
        family: str,
        *algorithms: str,
        samples_graphs: bool = False,
        samples_paths: bool = False,
    ) -> None:
        """Refuse what is meant for another family. A model's `fit` calls this."""
        if self.algorithm not in ("newton", *algorithms):
            raise ModelError(f"algorithm={self.algorithm!r} is not for {family}.")
        if self.sampler is not None and not samples_graphs:
            raise ModelError(f"sampler= is for ERGMs, not for {family}.")
        if self.missing_ties != "integrated" and not samples_paths:
            raise ModelError(f"missing_ties= is for actor-oriented models, not for {family}.")
        if self.algorithm != "robbins-monro":
            self._warn_unused("it is the step size of algorithm='robbins-monro'", "gain")

    def _warn_if_exact(self) -> None:
        """Warn of the options that only a fit by simulation uses."""
        self._warn_unused("the model is fitted exactly", "start", "precision", "max_draws")


class Pseudolikelihood(Method):
    """For an ERGM: the logistic regression of each tie on its change statistics.

    It is quick. But unless the ties are independent, its estimates can be far off and the
    regression's standard errors are not to be trusted.

    Parameters
    ----------
    fixed
        As for `MethodOfMoments`.
    std_errors
        ``"sandwich"`` allows for the dependence of ties (Schmid and Hunter, 2023), by simulating
        `draws` networks at the estimate.
    bootstrap
        A number of samples, such as 1000, of a TERGM's periods or of several networks. They give
        the standard errors, and percentile intervals (Desmarais and Cranmer, 2012).
    """

    std_errors, draws = "logistic", 500  # for a pickle from before these options
    bootstrap: int | None = None

    def __init__(
        self,
        *,
        fixed: Mapping[Any, float] | None = None,
        std_errors: Literal["logistic", "sandwich"] = "logistic",
        draws: int = 500,
        bootstrap: int | None = None,
    ) -> None:
        self.fixed = _by_label(fixed, "fixed")
        if one_of(std_errors, ("logistic", "sandwich"), "std_errors") == "sandwich":
            self.std_errors, self.draws = std_errors, whole_number(draws, "draws", 2)
        elif draws != self.draws:
            raise ModelError("Pseudolikelihood takes draws= only with std_errors='sandwich'.")
        if bootstrap is not None:
            if std_errors == "sandwich":
                raise ModelError("Pseudolikelihood takes sandwich errors or a bootstrap, not both.")
            # Fewer samples would leave none beyond the ends of a 95% interval.
            self.bootstrap = whole_number(bootstrap, "bootstrap", 40, MOST_REPETITIONS)


class Bayes(Method):
    """Draws from the posterior distribution.

    Parameters
    ----------
    priors
        SciPy distributions by label or by effect. By default a period rate is exponential with
        a mean of 10 for each period, and any other parameter is normal with mean 0 and standard
        deviation 10, for covariates in standard units.
    varying
        Effects or labels, for a multilevel model of a list of panels (Koskinen and Snijders,
        2023). These parameters and the log rates are then multivariate normal between groups, and
        the others are common. With an empty list only the rates vary. `priors` then also takes
        labels such as ``"sd(density)"``, and ``"rate_1"`` for the median group's rate.
    chains, warmup
        The number of chains, and each one's draws for adaptation.
    draws
        Each chain's draws after that. None: until every R-hat is below 1.01 and every parameter
        has `effective_draws`, or until 25,000.
    fixed, start
        As for `MethodOfMoments`. Without `start`, the chains begin with moments.
    """

    varying: tuple[Any, ...] | None = None  # for a pickle from before this option

    def __init__(
        self,
        priors: Mapping[Any, Any] | None = None,
        *,
        varying: Iterable[Any] | None = None,
        chains: int = 4,
        warmup: int = 100,
        draws: int | None = None,
        effective_draws: int = 400,
        fixed: Mapping[Any, float] | None = None,
        start: Any = None,
    ) -> None:
        self.priors = _by_label(priors, "priors")
        self.varying = None if varying is None else _keys(varying, "varying")
        self.chains = whole_number(chains, "chains", 2, MOST_CHAINS)
        self.warmup = whole_number(warmup, "warmup", 1, MOST_DRAWS)
        self.draws = None if draws is None else whole_number(draws, "draws", 4, MOST_DRAWS)
        self.effective_draws = whole_number(effective_draws, "effective_draws", 100, MOST_DRAWS)
        self.fixed = _by_label(fixed, "fixed")
        self.start = start


def as_estimator(method: Any, known: Mapping[str, type]) -> Any:
    """Return an estimator from an object or a short name, among those that a family has."""
    if isinstance(method, str) and method in known:
        return known[method]()
    if isinstance(method, tuple(known.values())):
        return method
    choices = " or ".join(f"{name!r} (nd.{cls.__name__}())" for name, cls in known.items())
    hint = did_you_mean(method, known) if isinstance(method, str) else ""
    raise ModelError(f"This model is fitted by {choices}, not by {method!r}.{hint}")
