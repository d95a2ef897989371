"""The arguments of every public function, class and method."""

import inspect

import netdyn as nd

MODULES = ["effects", "terms", "samplers", "datasets", "plots", "p1", "siena"]
MODULES += ["checks", "studies", "results", "readers", "statnet", "families"]


def arguments(function):
    """Each argument's name, kind and default, as text."""
    return [
        [p.name, p.kind.name, None if p.default is p.empty else repr(p.default)]
        for p in inspect.signature(function).parameters.values()
    ]


def is_ours(value):
    return getattr(value, "__module__", "").startswith("netdyn")


def public_calls():
    """Arguments by dotted name. Those of a property are None."""
    found = {}
    for prefix, module in [("", nd), *((f"{name}.", getattr(nd, name)) for name in MODULES)]:
        for name in module.__all__:
            value = getattr(module, name)
            if not callable(value) or (inspect.isclass(value) and issubclass(value, Exception)):
                continue
            if inspect.isclass(value) and issubclass(value, dict):  # a TypedDict of options
                continue
            found[prefix + name] = arguments(value)
            for member_name, member in inspect.getmembers(value) if inspect.isclass(value) else ():
                if member_name.startswith("_"):
                    continue
                if isinstance(member, property):
                    found[f"{prefix}{name}.{member_name}"] = None
                elif callable(member) and is_ours(member):
                    found[f"{prefix}{name}.{member_name}"] = arguments(member)
    return found
