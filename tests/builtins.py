"""Every built-in effect with every choice of its options, found by looking at the package."""

import inspect
from contextlib import suppress
from itertools import product
from typing import Literal, get_args, get_origin, get_type_hints

from netdyn import effects as ef
from netdyn.effects.base import SimpleEffect
from netdyn.effects.cross_degrees import CrossEffect
from netdyn.effects.family import Family
from netdyn.errors import ModelError

NAMES = {"covariate": ["v"], "category": ["v"], "dyadic": ["w"]}


def _choices(hint, default):
    if get_origin(hint) is Literal:
        return get_args(hint)
    return {bool: (False, True), int: (1, 3), float: (0.0, 0.69), float | None: (None, 0.4)}.get(
        hint, (default,)
    )


def _instances(cls):
    hints = get_type_hints(cls.__init__)
    options = {
        name: _choices(hints[name], parameter.default)
        for name, parameter in inspect.signature(cls.__init__).parameters.items()
        if name not in ("self", "covariate", "covariates", "parameters", "network")
    }
    if cls is ef.NetworkCount:  # only stars have a size
        yield from (cls(stars, k=3) for stars in ("out-stars", "in-stars"))
        del options["k"]
    for values in product(*options.values()):
        chosen = dict(zip(options, values, strict=True))
        if not (chosen.get("step_cost") and chosen["alters"] != "out"):
            yield cls(*NAMES.get(cls._takes, []), **chosen)


def _members(cls):
    """A family with its defaults, and with each other value of each option."""
    changed = [{name: v} for name, hint in cls._options().items() for v in _choices(hint, None)]
    changed += [{"path": "xw", **options} for options in changed if "path" in cls._options()]
    names = [NAMES.get(kind, ["x"])[0] for kind in cls._variables]
    if issubclass(cls, CrossEffect | ef.MultiplexPosition):
        names[-1] = "y"
    for options, count in product([{}, *changed], {len(names), cls._least_variables()}):
        # Some options do not go together. The defaults always work.
        with suppress(*([ModelError] if options or count > cls._least_variables() else [])):
            yield cls(*names[:count], **options)


EXPORTED = [c for name in ef.__all__ if inspect.isclass(c := getattr(ef, name))]
CLASSES = [
    c for c in EXPORTED if issubclass(c, SimpleEffect) and c.__module__ != SimpleEffect.__module__
]
FAMILIES = [cls for cls in CLASSES if issubclass(cls, Family)]
UNDIRECTED_ONLY = [ef.TransitiveTriads()]
_APART = (*FAMILIES, ef.ObjectiveRate, *map(type, UNDIRECTED_ONLY))
EFFECTS = [effect for cls in CLASSES if cls not in _APART for effect in _instances(cls)]
FAMILY_EFFECTS = list(dict.fromkeys(effect for cls in FAMILIES for effect in _members(cls)))
