"""Compares a p1 model with a larger one: whether they are nested, and the score test."""

from __future__ import annotations

import math
from collections.abc import Iterator, Sequence
from typing import Any

import numpy as np

from netdyn._typing import Flags, Floats
from netdyn.errors import ModelError
from netdyn.families import Model
from netdyn.families.nesting import not_nested
from netdyn.inference.score import MomentEquations, ScoreEquations
from netdyn.p1.design import Design, Parameter, combination
from netdyn.p1.identification import ROUNDING, regression, structure
from netdyn.p1.layout import Layout
from netdyn.p1.likelihood import Likelihood
from netdyn.p1.parameters import catalogue, design_of, named, of_term
from netdyn.p1.terms import read_terms
from netdyn.results import InferenceData
from netdyn.results.groups import unique_labels


def _joined(design: Design, parameters: Sequence[Parameter]) -> Design:
    """Return the design followed by those of the parameters that it lacks."""
    by_key = {p.key: p for p in design.commons + design.owns}
    for parameter in parameters:
        by_key.setdefault(parameter.key, parameter)
    return Design(list(by_key.values()), design.relations)


def _padded(values: Any, size: int) -> Any:
    return np.pad(values, (0, size - len(values)))


def _dimension(layout: Layout, fit: InferenceData) -> int:
    """Return the number of free parameters. Each kind of actors' effects sums to zero."""
    held = fit.estimates["fixed"] | fit.estimates.get("redundant", False)
    return int((~held).sum()) - len(layout.design.owns)


def nested_degrees_of_freedom(null: InferenceData, alternative: InferenceData) -> int:
    """Return the degrees of freedom, or refuse if the alternative cannot imitate the null."""
    small, large = (fit.model._layout(fit.data) for fit in (null, alternative))
    fixed, also_fixed = small.constraints_of(null), large.constraints_of(alternative)
    lacking = [
        own.label
        for own, statistic in zip(small.design.owns, small.design.first.T, strict=True)
        if combination(large.design.first, statistic) is None
    ]
    design = _joined(large.design, small.design.commons)
    size, keys = len(design.commons), [p.key for p in design.commons]
    embedding = np.eye(size)[[keys.index(p.key) for p in small.design.commons]]
    # The alternative must reach each free direction of the null, and the null's fixed values.
    finite, also_finite = (np.nan_to_num(v, posinf=0, neginf=0) for v in (fixed, also_fixed))
    shifts = [
        finite @ embedding - _padded(also_finite, size),
        small.limit_of(fixed) @ embedding - _padded(large.limit_of(also_fixed), size),
    ]
    directions = np.vstack([embedding[np.isnan(fixed)], *shifts])
    free, allowed = _padded(np.isnan(also_fixed), size), large.allowed(also_fixed)
    is_reached = ~directions[:, ~free].any(axis=1)
    if not (is_reached.all() or lacking):
        likelihood = Likelihood(large.dyads_of(design), allowed)
        is_reached = _in_span(likelihood, free, directions)
        estimated = [p for p, v in zip(small.design.commons, fixed, strict=True) if math.isnan(v)]
        lacking = [p.label for p, is_in in zip(estimated, is_reached, strict=False) if not is_in]
    df = _dimension(large, alternative) - _dimension(small, null)
    if lacking or df <= 0 or not is_reached.all() or (small.allowed(fixed) & ~allowed).any():
        raise not_nested(lacking)
    return df


def _in_span(likelihood: Likelihood, free: Flags, directions: Floats) -> Flags:
    """Flag the directions of the common parameters that the `free` ones and the own can follow."""
    information = structure(likelihood)
    given = np.append(free, np.ones(len(information) - free.size, bool))
    _, left = regression(information, given, ~given)
    outside = (directions * likelihood.units[: free.size])[:, ~free]
    whole = np.sum(outside**2 * np.diag(information)[~given], axis=1)
    return np.asarray(np.sum(outside @ left * outside, axis=1) <= ROUNDING * whole)


def _to_test(layout: Layout, constraints: Floats, key: Any) -> Iterator[Parameter]:
    """Yield the parameters that a label, a term or a larger model adds to a fit."""
    design = layout.design
    values = {p.key: value for p, value in zip(design.commons, constraints, strict=True)}
    values |= {own.key: math.nan for own in design.owns}
    if isinstance(key, Model):
        if not isinstance(key.bind(layout.data).layout, Layout):
            raise ModelError(f"A p1 model can be tested against a larger p1 model, not {key!r}.")
        larger = design_of(key, layout.relations)
        found = [p for p in larger.commons + larger.owns if math.isnan(p.value)]
    elif isinstance(key, str) and key in layout.labels:
        place = layout.order[layout.labels.index(key)]
        found = design.commons[place : place + 1]
    elif isinstance(key, str):
        found = named(list(catalogue(list(layout.relations))), key, "score_test")
    else:
        found = [p for term in read_terms(key) for p in of_term(term, layout.relations)]
    if not (new := [p for p in found if math.isfinite(values.get(p.key, 0))]):
        raise ModelError(
            f"{key!r} is estimated, or infinite. A score test is for terms that are left out or "
            "fixed. Use nd.wald_test for an estimate."
        )
    yield from new


def score_equations(layout: Layout, fit: InferenceData, keys: Sequence[Any]) -> ScoreEquations:
    """Return the exact equations of Rao's score test, with Fisher's information.

    The fit's effects of actors are profiled out, with the parameters around which they vary and
    those that have no standard error. So the equations stay small however many actors there are.
    """
    constraints = layout.constraints_of(fit)
    added = {p.key: p for key in keys for p in _to_test(layout, constraints, key)}
    design, old = _joined(layout.design, list(added.values())), layout.design
    apart = len(design.owns) > len(old.owns)  # then each actor has a statistic to test
    likelihood = Likelihood(layout.dyads_of(design), layout.allowed(constraints), apart)
    commons, size, classes = len(design.commons), likelihood.observed.size, likelihood.sizes.size
    common, own = layout.split_theta(fit)
    own = np.pad(own[likelihood.members], ((0, 0), (0, len(design.owns) - len(old.owns))))
    theta = np.append(_padded(common, commons), own)

    parameters = design.commons + design.owns * classes
    tested = np.array([p.key in added for p in parameters])
    estimated = np.append(_padded(np.isnan(constraints), commons), ~tested[commons:])
    design.means((estimated | tested)[:commons])  # refuses effects without such a parameter
    present = layout.order[: layout.has_common.sum()]
    shown = np.isin(np.arange(size), present[fit.estimates["std_error"].values[: present.size] > 0])
    shown &= ~_padded(old.means().any(axis=0), size)

    _, observed, expected = likelihood.evaluate(theta * likelihood.units)
    information = likelihood.expected_information(theta * likelihood.units)
    used = shown | tested
    slopes, left = regression(information, estimated & ~shown, used)
    score = (observed - expected)[used] - slopes @ (observed - expected)
    varies = np.diag(left) > ROUNDING * np.maximum(np.diag(information)[used], 1)
    places = np.flatnonzero(used)[varies]
    if not tested[places].any():
        raise ModelError("There is nothing to test: these statistics follow from the model's.")
    units = likelihood.units[places]
    covariance = left[np.ix_(varies, varies)] * np.outer(units, units)

    actors, kinds = np.divmod(places - commons, max(len(design.owns), 1))
    is_own = places >= commons
    # A step would be arbitrary along the sum of a kind of effects, so this holds that at zero.
    jacobian = covariance + (np.outer(is_own, is_own) & (kinds[:, None] == kinds))
    labels = [
        f"{parameters[k].label}({layout.actors[actor]})" if k >= commons else parameters[k].label
        for k, actor in zip(places, actors, strict=True)
    ]
    exact = MomentEquations(-score[varies] * units, covariance, jacobian)
    return ScoreEquations(
        unique_labels(labels), ~tested[places], exact, [exact], theta[places].__add__
    )
