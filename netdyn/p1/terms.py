"""What users can add to a p1 model: products of a pair's ties, and parameters that vary."""

from __future__ import annotations

from collections.abc import Sequence
from typing import Any, TypeAlias

from netdyn._checks import flag
from netdyn._frozen import Value
from netdyn.errors import ModelError
from netdyn.terms.base import Term

_ENDS = ("sender", "receiver", "actor")


def names(given: Any, what: str) -> tuple[str, ...]:
    """Check an argument that is one name or a list of distinct names."""
    found = (given,) if isinstance(given, str) else given
    if not (isinstance(found, list | tuple) and all(isinstance(name, str) for name in found)):
        raise ModelError(f"{what} must be a name or a list of names, not {given!r}.")
    if len(set(found)) < len(found):
        raise ModelError(f"{what} has one name twice: {given!r}.")
    return tuple(found)


class Ties(Value):
    """A parameter for the pairs in which i sends j all relations in `sent`, and gets `returned`.

    ``Ties(["x", "y", "z"])`` is for x_ij y_ij z_ij, and ``Ties("x", "y")`` is exchange.
    """

    _saved_prefix = "p1."

    def __init__(self, sent: str | Sequence[str], returned: str | Sequence[str] = ()) -> None:
        self.sent, self.returned = names(sent, "sent"), names(returned, "returned")
        if not self.sent:
            raise ModelError("Ties needs at least one relation that is sent.")

    @property
    def label(self) -> str:
        """The name of the parameter."""
        there, back = " & ".join(self.sent), " & ".join(self.returned)
        return f"ties({there}; returned {back})" if back else f"ties({there})"


class Varying(Value):
    """Lets a parameter of a p1 model differ between pairs.

    Parameters
    ----------
    parameter
        A label such as ``"advice: reciprocity"``, or a `Ties`. A label without its relation,
        such as ``"reciprocity"``, stands for that of every relation.
    by
        A term of `nd.terms` that only reads covariates, such as ``NodeMatch("sex")``. Or
        ``"sender"``, ``"receiver"`` or ``"actor"``, which give each actor an effect at that end
        of the tie or at both. Those sum to zero.
    shared
        Whether the relations have these effects in common.
    """

    _saved_prefix = "p1."

    def __init__(self, parameter: str | Ties, by: str | Term, *, shared: bool = False) -> None:
        if not isinstance(parameter, str | Ties):
            raise ModelError(f"Varying takes a parameter's label or Ties, not {parameter!r}.")
        if not (isinstance(by, Term) or (isinstance(by, str) and by in _ENDS)):
            raise ModelError(
                "by must be 'sender', 'receiver', 'actor' or a term such as "
                f"nd.terms.NodeMatch('sex'), not {by!r}."
            )
        self.parameter, self.by, self.shared = parameter, by, flag(shared, "shared")


Addition: TypeAlias = Ties | Varying | Term


def read_terms(given: Any) -> tuple[Ties | Varying, ...]:
    """Check the argument `terms`, in which a term of `nd.terms` lets the density vary."""
    terms = given if isinstance(given, list | tuple) else [given]
    for term in terms:
        if not isinstance(term, Addition):
            raise ModelError(
                f"p1 takes terms of nd.terms, nd.p1.Varying and nd.p1.Ties, not {term!r}."
            )
    return tuple(Varying("density", term) if isinstance(term, Term) else term for term in terms)
