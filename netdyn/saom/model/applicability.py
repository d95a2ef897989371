"""Whether an effect can explain a variable, judged by the kinds of the variables alone."""

from __future__ import annotations

import netdyn.effects as ef
from netdyn.data.groups import Groups, Kind
from netdyn.effects.base import SimpleEffect
from netdyn.effects.combinations import subject
from netdyn.effects.cross_degrees import CrossEffect
from netdyn.effects.definition import Takes
from netdyn.effects.diffusion import Diffusion
from netdyn.effects.suitability import Form, suits

SUITABLE: dict[Takes, tuple[Kind, ...]] = {
    "covariate": ("covariate", "behavior"),
    "category": ("covariate", "category", "behavior"),
    "dyadic": ("dyadic",),
    "network": ("network",),
}


def applies(effect: SimpleEffect, groups: Groups, variable: str) -> bool:
    """Return whether the effect can explain the variable, with the variables that it names."""
    explains = "behavior" if isinstance(effect, Diffusion) else subject(effect)
    if explains not in ("rate", groups.kinds[variable]):
        return False
    if isinstance(effect, ef.ObjectiveRate) and groups.kinds[variable] != "network":
        return False
    if groups.is_continuous(variable):
        is_linear = explains == "behavior" and effect.interaction == "ego"
        if not (is_linear or isinstance(effect, ef.Feedback)):
            return False
    elif isinstance(effect, ef.Feedback | ef.Intercept):
        return False
    if (explains == "behavior" or isinstance(effect, CrossEffect)) and variable in effect._names():
        return False
    named = zip(effect._names(), effect._kinds(), strict=True)
    if not all(groups.kinds[name] in SUITABLE[kind] for name, kind in named):
        return False
    return suits(effect, _form(groups, variable), [_form(groups, n) for n in effect._names()])


def _form(groups: Groups, name: str) -> Form:
    return Form(groups.modes[name], groups.is_undirected(name))
