"""Write the catalogues of effects and terms from their docstrings: `make pages`."""

import ast
import inspect
import math
import re
import sys
import textwrap
from functools import cache, partial
from pathlib import Path

import numpy as np

import netdyn as nd
from netdyn import effects as ef
from netdyn import terms
from netdyn.effects import pieces
from netdyn.effects.base import STATE_METHODS, SimpleEffect
from netdyn.effects.family import Family
from netdyn.siena.table import ENTRIES

DOCS = Path(__file__).parent
# The order and the titles of the modules. Any other module comes last, under its docstring.
TITLES = {
    "structure": "Ties, dyads and triads",
    "closure": "Paths, cycles and shared neighbours",
    "degrees": "Degrees",
    "degree_functions": "Functions of degrees",
    "covariates": "Covariates",
    "covariate_functions": "Functions of covariates",
    "covariate_structure": "Covariates with degrees, triplets and alters' alters",
    "cross_degrees": "Ties and degrees in another network",
    "cross_closure": "Paths through another network",
    "rates": "Rates",
    "diffusion": "Diffusion",
    "behavior": "Behaviour",
    "behavior_shapes": "Behaviour: level, group and position",
    "influence": "Behaviour: further kinds of influence",
    "covariate_influence": "Behaviour: influence with covariates",
    "drift": "The drift of a continuous behaviour",
    "antecedents": "Ties by what preceded them",
    "combinations": "Products, sums and gratification",
    "parameters": "Parameters by period, by group, or tied",
}
MARK = "<!-- docs/catalogue.py writes the rest of this page from the docstrings. -->\n"
TERM_TITLES = {
    "structure": TITLES["structure"],
    "degrees": "Degrees",
    "partners": "Shared partners",
    "shapes": "Functions of a count",
    "covariates": "Covariates",
    "products": "Products",
    "valued": "Counts",
    "subgraphs": "Terms in subgraphs",
    "operators": "Other terms from terms",
    "temporal": "Change between waves",
    "levels": "Levels",
    "derived": "Computed covariates",
}
KINDS = ("directed", "undirected", "two-mode")
PLACES = {"i": (22, 72), "j": (108, 72), "h": (65, 18), "k": (125, 18), "g": (10, 18)}
# The ties besides i -> j. In capitals: absent.
DIAGRAMS = {
    "Density": "",
    "Reciprocity": "ji",
    "TransitiveTriplets": "ih hj",
    "MediatedTriplets": "hi hj",
    "ReciprocatedTriplets": "ji ih hj",
    "ThreeCycles": "jh hi",
    "TransitiveTies": "ih hj",
    "Betweenness": "hi HJ",
    "IndirectRelations": "jh IH",
    "Balance": "ih jh",
    "GWESP": "ih hj ig gj",
    "NetworkCount": "hi hj jk kh",
    "IndegreePopularity": "hj kj",
    "OutdegreePopularity": "jh jk",
    "IndegreeActivity": "hi gi",
    "OutdegreeActivity": "ih ig",
    "ReciprocalActivity": "ih hi ig gi",
    "TruncatedOutdegree": "IH IG",
    "Isolate": "HI GI IH IG",
    "Assortativity": "ig hj kj",
    "SameTriplets": "ih hj",
}


def _arrow(tie, ties):
    (x1, y1), (x2, y2) = (PLACES[actor] for actor in tie.lower())
    length = math.hypot(x2 - x1, y2 - y1)
    dx, dy = (x2 - x1) / length, (y2 - y1) / length
    aside = 3.5 * (tie[::-1] in ties)
    ends = (x1 + 9 * dx, y1 + 9 * dy, x2 - 15 * dx, y2 - 15 * dy)
    x1, y1, x2, y2 = (a + aside * b for a, b in zip(ends, (-dy, dx) * 2, strict=True))
    style = ' stroke-width="3"' if tie == "ij" else ' stroke-dasharray="3"' * tie.isupper()
    return f'<path d="M{x1:.1f} {y1:.1f}L{x2:.1f} {y2:.1f}"{style} marker-end="url(#head)"/>'


def diagram(name):
    ties = ["ij", *DIAGRAMS[name].split()]
    lines = [
        '<svg xmlns="http://www.w3.org/2000/svg" width="140" height="90" stroke="black">',
        '<rect width="140" height="90" fill="white" stroke="none"/>',
        '<marker id="head" markerUnits="userSpaceOnUse" markerWidth="9" markerHeight="8" '
        'refX="2" refY="4" orient="auto"><path d="M0 0L8 4L0 8z" stroke="none"/></marker>',
        *(_arrow(tie, ties) for tie in ties),
    ]
    for actor in sorted(set("".join(ties).lower())):
        x, y = PLACES[actor]
        lines.append(f'<circle cx="{x}" cy="{y}" r="8" fill="white"/>')
        if actor in "ij":
            lines.append(
                f'<text x="{x - 2}" y="{y + 4}" font-size="11" stroke="none">{actor}</text>'
            )
    return "\n".join([*lines, "</svg>\n"])


def _signature(cls):
    if issubclass(cls, Family):
        names = ["network" if kind == "network" else "covariate" for kind in cls._variables]
        least = cls._least_variables()
        options = [f"{name}={getattr(cls, name)!r}" for name in cls._options()]
        variables = names[:least] + [f"{name}=None" for name in names[least:]]
        return ", ".join([*variables, "*", *options] if options else variables)
    if cls.__init__ is ef.NetworkEffect.__init__:
        return {"nothing": "", "network": "network=None"}.get(cls._takes, "covariate")
    signature = inspect.signature(cls.__init__)
    parameters = [p.replace(annotation=p.empty) for p in list(signature.parameters.values())[1:]]
    text = str(inspect.Signature(parameters))[1:-1].removesuffix(", **parameters")
    if issubclass(cls, terms.Term):  # a built-in term takes one covariate or none
        text = text.replace("*covariates", "*" if cls._takes == "nothing" else "covariate, *")
    return text.removesuffix(", *")


def _source(function):
    """The code of a function, without its annotations."""
    text = textwrap.dedent(inspect.getsource(function))
    node = ast.parse(text).body[0]
    arguments = ", ".join(argument.arg for argument in node.args.args)
    body = re.split(r"(?m)\) -> .*:\n", text, maxsplit=1)[1]
    return f"def {node.name}({arguments}):\n{body}"


def _code(cls):
    """The formula and what goes with it, followed by the methods that they call."""
    names = [name for name in STATE_METHODS if inspect.isfunction(getattr(cls, name, None))]
    sources = []
    for name in names:  # which grows
        sources.append(_source(getattr(cls, name)))
        called = re.findall(r"self\.(_\w+)\(", sources[-1])
        names += [n for n in dict.fromkeys(called) if n not in names and not hasattr(Family, n)]
    return "\n```py\n" + "\n\n".join(sources) + "```\n" if sources else ""


def _public(cls):
    """The class itself, or the one of which it is RSiena's version."""
    return next(c for c in cls.__mro__ if c.__name__ in ef.__all__)


@cache
def _found():
    """Each class's variables in a panel of every kind: what it explains, and what it names."""
    ties, values = np.array([np.eye(4, k=1), np.eye(4, k=2)]), np.arange(4.0)
    of_nodes = {"covariates": {"u": values}, "dyadic": {"y": ties[0]}}
    two_mode = partial(nd.TwoMode, ties, nodes=list("abcd"))
    networks = (ties, nd.Undirected(ties + ties.transpose(0, 2, 1)), two_mode(**of_nodes))
    panel = nd.Panel(
        # Some effects relate two networks on the same second mode.
        dict(zip(KINDS, networks, strict=True)) | {"other two-mode": two_mode()},
        behaviors={"z": np.transpose([values, values[::-1]])},
        covariates={"v": values},
        dyadic={"w": ties[0]},
    )
    table, found = nd.find_effects(panel), {}
    for variable, effect in zip(table.variable, table.effect, strict=True):
        explained, named = found.setdefault(_public(type(effect)), (set(), set()))
        explained.add(variable)
        named.update(effect._names())
    return found


def _kinds(cls):
    titles = zip(("Networks", "Named networks"), _found().get(cls, ((), ())), strict=True)
    lists = {title: [kind for kind in KINDS if kind in names] for title, names in titles}
    words = {
        t: "any" if len(kinds) == len(KINDS) else ", ".join(kinds) for t, kinds in lists.items()
    }
    return "".join(f"{title}: {kinds}.\n" for title, kinds in words.items() if kinds)


def _siena_names(cls):
    names = [
        f"`{name}`" if entry.family is cls else f"`{name}`†"
        for name, entry in ENTRIES.items()
        if _public(entry.family) is cls
    ]
    return textwrap.fill(f"RSiena: {', '.join(names)}.", 100) if names else ""


def _entry(cls):
    text = inspect.cleandoc(cls.__doc__).replace("``", "`")
    text = re.sub(r"(?s)\.\. math:: (.*?)(\n\n|\Z)", lambda m: f"```math\n{m[1]}\n```{m[2]}", text)
    text = re.sub(r":math:`(.*?)`", r"$\1$", text)
    name = cls.__name__
    if issubclass(cls, SimpleEffect):
        text, _, own_note = text.partition("\n\nRSiena:")
        names = _siena_names(cls) or "RSiena:" + (own_note or " none.")
        text += f"\n{_code(cls)}\n{_kinds(cls)}{names}"
    picture = f"![](diagrams/{name}.svg)\n\n" * (name in DIAGRAMS and issubclass(cls, ef.Effect))
    return f"### `{name}({_signature(cls)})`\n\n{picture}{text}\n"


def _page(file, package, titles, bases):
    """A page's own introduction, then a package's public classes in the order of their source."""
    public = [c for name in package.__all__ if inspect.isclass(c := getattr(package, name))]
    modules = [f"{package.__name__}.{name}" for name in titles]
    modules += [c.__module__ for c in public if c.__module__ not in bases]
    introduction = (DOCS / file).read_text(encoding="utf-8").partition(MARK)[0]
    parts = [introduction + MARK]
    for module in map(sys.modules.get, dict.fromkeys(modules)):
        title = titles.get(module.__name__.rpartition(".")[2]) or module.__doc__.split(".")[0]
        classes = [c for c in vars(module).values() if inspect.isclass(c) and c in public]
        parts += [f"## {title}\n", *(_entry(c) for c in classes if c.__module__ == module.__name__)]
    return "\n".join(parts)


def _pieces():
    functions = [f for f in vars(pieces).values() if inspect.isfunction(f)]
    code = "\n\n".join(map(_source, functions))
    return f"\n## Pieces of formulas\n\nThese are in `netdyn.effects.pieces`.\n\n```py\n{code}```\n"


def files():
    """The text of each file, by its path within docs/."""
    return {
        "effects.md": _page("effects.md", ef, TITLES, (ef.Effect.__module__, ef.State.__module__))
        + _pieces(),
        "terms.md": _page("terms.md", terms, TERM_TITLES, (terms.Term.__module__,)),
        **{f"diagrams/{name}.svg": diagram(name) for name in DIAGRAMS},
    }


if __name__ == "__main__":
    for path, text in files().items():
        (DOCS / path).write_text(text, encoding="utf-8")
