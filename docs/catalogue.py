"""Write the catalogues of effects and terms from their docstrings: `make pages`."""

import inspect
import math
import re
from pathlib import Path

from netdyn import effects as ef
from netdyn import terms

DOCS = Path(__file__).parent
FAMILIES = {
    "structure": "Ties, dyads and triads",
    "degrees": "Degrees",
    "covariates": "Covariates",
    "rates": "Rates",
    "behavior": "Behaviour",
    "combinations": "Products, sums and gratification",
    "parameters": "Parameters by period, by group, or tied",
}
INTRODUCTION = """\
# Effects

<!-- Written by docs/catalogue.py from the docstrings. -->

All are in `netdyn.effects`. $x_{ij}$ is the tie from i to j, v a centred covariate, w a centred
covariate of pairs and z the centred behaviour. A behaviour may stand in for any covariate of
actors. An effect of a network on a behaviour takes the network's name if there are several.
`nd.siena.effect(name, of, parameter, type)` gives an effect by its RSiena name.

In the diagrams, i is the ego and the bold arrow is the tie that i considers. A dashed arrow is a
tie that is absent.
"""
TERM_FAMILIES = {name: FAMILIES[name] for name in ("structure", "degrees", "covariates")}
TERM_INTRODUCTION = """\
# ERGM terms

<!-- Written by docs/catalogue.py from the docstrings. -->

All are in `netdyn.terms`. $x_{ij}$ is the tie from i to j, v a covariate of actors and w one of
pairs. Covariates are not centred. In an undirected network, a sum over ij counts each pair once.
"""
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
    if cls.__init__ is ef.NetworkEffect.__init__:
        return {"nothing": "", "network": "network=None"}.get(cls._takes, "covariate")
    signature = inspect.signature(cls.__init__)
    parameters = [p.replace(annotation=p.empty) for p in list(signature.parameters.values())[1:]]
    return str(inspect.Signature(parameters))[1:-1]


def _entry(cls):
    text = inspect.cleandoc(cls.__doc__).replace("``", "`")
    text = re.sub(r"(?s)\.\. math:: (.*?)(\n\n|\Z)", lambda m: f"```math\n{m[1]}\n```{m[2]}", text)
    text = re.sub(r":math:`(.*?)`", r"$\1$", text)
    name = cls.__name__
    picture = f"![](diagrams/{name}.svg)\n\n" * (name in DIAGRAMS and issubclass(cls, ef.Effect))
    return f"### `{name}({_signature(cls)})`\n\n{picture}{text}\n"


def _page(introduction, package, families):
    parts = [introduction]
    for family, title in families.items():
        public = [
            c for name, c in vars(getattr(package, family)).items() if name in package.__all__
        ]
        parts += [f"## {title}\n", *(_entry(c) for c in public if c.__module__.endswith(family))]
    return "\n".join(parts)


def files():
    """The text of each file, by its path within docs/."""
    return {
        "effects.md": _page(INTRODUCTION, ef, FAMILIES),
        "terms.md": _page(TERM_INTRODUCTION, terms, TERM_FAMILIES),
        **{f"diagrams/{name}.svg": diagram(name) for name in DIAGRAMS},
    }


if __name__ == "__main__":
    for path, text in files().items():
        (DOCS / path).write_text(text, encoding="utf-8")
