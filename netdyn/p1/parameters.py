"""From a model's arguments to the list of its parameters."""

from __future__ import annotations

import math
from collections.abc import Iterator, Mapping, Sequence
from itertools import combinations
from typing import Any

import numpy as np

from netdyn._checks import did_you_mean, listed, some_of
from netdyn._frozen import FrozenMapping
from netdyn.data.network import Network
from netdyn.errors import ModelError
from netdyn.p1.covariates import PairCovariate
from netdyn.p1.design import Design, Parameter, mirrored
from netdyn.p1.terms import Ties, Varying
from netdyn.terms.setting import Setting

PSI = ("psi_1", "psi_2", "psi_12")


def catalogue(relations: Sequence[str]) -> Iterator[Parameter]:
    """Yield the parameters that have names: the products of a pair's ties in 1 or 2 relations."""
    tie = {name: 1 << 2 * k for k, name in enumerate(relations)}
    for name, x in tie.items():
        yield Parameter(name, "density", (x,))
        yield Parameter(name, "reciprocity", (x | mirrored(x),))
        yield from (Parameter(name, end, (x,), by=end) for end in ("sender", "receiver"))
    for pair in combinations(relations, 2):
        x, y = (tie[name] for name in pair)
        products = {
            "exchange": x | mirrored(y),
            "multiplexity": x | y,
            "psi_1": x | mirrored(x) | y,
            "psi_2": x | y | mirrored(y),
            "psi_12": x | y | mirrored(x | y),
        }
        scope = " & ".join(pair) if len(relations) > 2 else ""
        yield from (Parameter(scope, name, (product,)) for name, product in products.items())


def named(parameters: Sequence[Parameter], name: str, what: str) -> list[Parameter]:
    """Return the parameter with this label, or those of all relations that have this name."""
    wanted = PSI if name == "psi" else (name,)
    if not (found := [p for p in parameters if p.label in wanted or p.name in wanted]):
        known = [p.label for p in parameters]
        raise ModelError(
            f"{what} names {name!r}, which is not among {some_of(known, most=40)}."
            f"{did_you_mean(name, known)}"
        )
    return found


def _merged(parameters: Sequence[Parameter], is_all: bool) -> Parameter:
    """Return one parameter in place of several. If it is that of all relations, it names none."""
    labels, first = [p.label for p in parameters], parameters[0]
    if len(parameters) < 2:
        raise ModelError(f"Sharing needs two or more parameters, but there is only {labels[0]!r}.")
    if len({bool(p.by) for p in parameters}) > 1:
        raise ModelError(f"{listed(labels)} cannot be shared: only some are effects of actors.")
    products = tuple(product for p in parameters for product in p.counted)
    if first.by:  # as seen from the actor who has the effect, so a sender's can be a receiver's
        first = first._replace(by="sender")
    else:
        products = tuple(product for p in parameters for product in p.products)
    if len({p.name for p in parameters}) > 1:
        return first._replace(scope="", name=" = ".join(labels), products=products)
    scope = "" if is_all else " + ".join(p.scope for p in parameters)
    return first._replace(scope=scope, products=products)


def _shared(parameters: list[Parameter], groups: Sequence[tuple[str, ...]]) -> list[Parameter]:
    """Return the parameters, with one in place of each group of labels or names."""
    present, done = [p for p in parameters if math.isnan(p.value)], set[Parameter]()
    for group in groups:
        members = list(dict.fromkeys(p for name in group for p in named(present, name, "shared")))
        if twice := done.intersection(members):
            raise ModelError(f"shared names {min(p.label for p in twice)!r} twice.")
        done.update(members)
        is_all = len(members) == len(named(present, members[0].name, "shared"))
        parameters[parameters.index(members[0])] = _merged(members, is_all)
        parameters = [p for p in parameters if p not in members]
    return parameters


def _product(ties: Ties, relations: Sequence[str]) -> Parameter:
    if unknown := [name for name in (*ties.sent, *ties.returned) if name not in relations]:
        known = listed(filter(None, relations)) if len(relations) > 1 else "only one"
        raise ModelError(f"{ties!r} names {unknown[0]!r}, but the relations are {known}.")
    sent, returned = (
        sum(1 << 2 * relations.index(name) for name in part) for part in (ties.sent, ties.returned)
    )
    return Parameter("", ties.label, (sent | mirrored(returned),))


def _setting(relations: Mapping[str, Network]) -> Setting:
    """Return the covariates of all relations. Of two with one name, the first counts."""
    first, *others = relations.values()
    if others:
        covariates, dyadic = dict(first.covariates), dict(first.dyadic)
        for other in others:
            covariates, dyadic = {**other.covariates, **covariates}, {**other.dyadic, **dyadic}
        first = first.replace(covariates=FrozenMapping(covariates), dyadic=FrozenMapping(dyadic))
    return Setting.of([first])


def of_term(term: Ties | Varying, relations: Mapping[str, Network]) -> Iterator[Parameter]:
    """Yield the parameters that a term adds."""
    if isinstance(term, Ties):
        yield _product(term, list(relations))
        return
    if isinstance(term.parameter, Ties):
        bases = [_product(term.parameter, list(relations))]
    else:
        bases = named(
            [p for p in catalogue(list(relations)) if not p.by], term.parameter, "Varying"
        )
    if term.shared:
        if len({p.name for p in bases}) > 1:
            raise ModelError(f"{term!r} can share only one of {listed(PSI)} at a time.")
        bases = [_merged(bases, is_all=True)]
    for base in bases:
        if isinstance(term.by, str):
            yield base._replace(name=f"{base.name} by {term.by}", by=term.by)
            continue
        directed = base.products[0] != mirrored(base.products[0])
        covariate = PairCovariate(term.by, _setting(relations), directed)
        for level, label in enumerate(covariate.labels):
            name = label if base.name == "density" else f"{base.name} * {label}"
            yield base._replace(name=name, covariate=covariate, level=level)


def design_of(model: Any, relations: Mapping[str, Network]) -> Design:
    """Return the model's parameters. Default ones that it leaves out stay, with a fixed value."""
    parameters = []
    for parameter in catalogue(list(relations)):
        option = "psi" if parameter.name in PSI else parameter.name
        if option == "density" or getattr(model, option):
            parameters.append(parameter)
        elif option != "psi" and not parameter.by:
            is_ruled_out = option == "multiplexity" and model.exclusive
            parameters.append(parameter._replace(value=-math.inf if is_ruled_out else 0.0))
    parameters = _shared(parameters, model.shared)
    for term in model.terms:
        for parameter in of_term(term, relations):
            parameters = [p for p in parameters if not (p.key == parameter.key and p.value == 0)]
            if twins := [p.label for p in parameters if p.key == parameter.key]:
                raise ModelError(f"{term!r} repeats {twins[0]!r}, which the model has already.")
            parameters.append(parameter)
    design = Design(parameters, len(relations))
    plain = np.flatnonzero([math.isnan(p.value) and not p.covariate for p in design.commons])
    if np.linalg.matrix_rank(design.common[:, plain]) < plain.size:
        raise ModelError("The terms give back to each relation a parameter that is shared.")
    if design.owns and np.linalg.matrix_rank(design.first) < len(design.owns):
        effects = listed(own.label for own in design.owns)
        raise ModelError(f"One of the actors' effects {effects} follows from the others.")
    return design
