"""Every built-in effect with every choice of its options, found by looking at the package."""

import inspect
from itertools import product
from typing import Literal, get_args, get_origin, get_type_hints

from netdyn import effects as ef
from netdyn.effects.base import SimpleEffect

NAMES = {"covariate": ["v"], "category": ["v"], "dyadic": ["w"]}


def _subclasses(cls):
    for subclass in cls.__subclasses__():
        yield subclass
        yield from _subclasses(subclass)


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
    for values in product(*options.values()):
        chosen = dict(zip(options, values, strict=True))
        if not (chosen.get("step_cost") and chosen["alters"] != "out"):
            yield cls(*NAMES.get(cls._takes, []), **chosen)


# A built-in is a class of the package whose docstring gives its RSiena name, or says it has none.
CLASSES = [
    cls
    for cls in dict.fromkeys(_subclasses(SimpleEffect))
    if cls.__module__.startswith("netdyn.") and "RSiena:" in (vars(cls).get("__doc__") or "")
]
ABSTRACT = [
    cls
    for cls in _subclasses(SimpleEffect)
    if cls.__module__.startswith("netdyn.") and cls not in CLASSES
]
EFFECTS = [effect for cls in CLASSES if cls is not ef.ObjectiveRate for effect in _instances(cls)]
