"""What all terms have in common."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import Any, ClassVar, Literal, NamedTuple

import numpy as np

from netdyn._kernels.ergm.spec import Kind, Part, Rule
from netdyn._typing import Floats
from netdyn.effects.definition import Definition, Takes
from netdyn.effects.state import State
from netdyn.errors import ModelError
from netdyn.terms.setting import Setting, Side

MOST_VALUE = 1e150  # of a tie in a statistic; the square of a larger one would overflow


class Term(Definition):
    """A statistic u(x) of an exponential random graph model.

    Define ``statistic(self, state)``. With a further argument `ego` it is one actor's share,
    and the shares are added. For speed, add ``change(self, state, ego, alter)``: u with that tie
    minus u without it, whichever is the case now. ``changes(self, state, ego)``, which gives
    the same for every alter, also serves. `state` is as for effects, but its covariates are not
    centred. With two modes, ``state.x`` is a symmetric matrix of the actors and then the nodes.
    """

    _noun = "term"

    def statistic(self, state: State) -> float:
        """Return the statistic u(x) of the network ``state.x``."""
        raise self._undefined("statistic(self, state)")


class CurvedCounts(NamedTuple):
    """The counts that a curved term weighs. Its parameters are a weight and a decay."""

    decay: float  # from which a fit starts
    labels: list[str]  # of the counts 1, 2, ...; the last one also has all higher ones
    cutoff: int  # how many of them `ERGM.statistics` shows, if the data have no higher one


@dataclass(frozen=True)
class Expansion:
    """A term on its data. It has a column for each parameter, unless it is `curved`."""

    parts: Sequence[Part]
    labels: Sequence[str] = ()  # of the parameters; by default there is one, with the term's label
    empty: Floats | float = 0.0  # each column's value in the graph without ties
    baseline: str = ""  # the label of the levels that have no parameter
    has_levels: bool = False  # then a level without ties gets an infinite parameter
    may_be_negative: bool = False  # although the term counts subgraphs
    offsets: Floats | float = np.nan  # the parameters' values, where the term fixes them
    curved: CurvedCounts | None = None

    @property
    def width(self) -> int:
        """The number of columns."""
        return len(self.labels if self.curved is None else self.curved.labels)


def ignores_other_ties(part: Part) -> bool:
    """Return whether a part's change statistic is the same in every graph."""
    return part.kind < Kind.MUTUAL and all(x.rule == Rule.CHOSEN_PAIRS for x in part.subgraphs())


def ignores_other_pairs(part: Part) -> bool:
    """Return whether a part's change statistic depends at most on the reverse tie."""
    return part.kind <= Kind.MUTUAL


def times(part: Part, factor: Part, stride: int = 1) -> Part:
    """Return the product of two parts, in which the factor's columns are `stride` apart."""
    if factor.column:  # the kernel reads only that of the outermost part
        part = replace(part, column=part.column + factor.column * stride)
        factor = replace(factor, column=0)
    if part.factor is not None:
        return replace(part, factor=times(part.factor, factor, stride))
    if factor.columns is not None:
        factor = replace(factor, columns=np.where(factor.columns < 0, -1, factor.columns * stride))
    if factor.factor is not None:
        factor = times(replace(factor, factor=None), factor.factor, stride)
    return replace(part, factor=factor)


class BuiltinTerm(Term):
    """A term that the kernel computes."""

    _takes: ClassVar[Takes] = "nothing"
    _directed: ClassVar[bool | None] = None  # which networks it needs; None: any
    _instead: ClassVar[str] = ""
    _suits_two_modes: ClassVar[bool] = True
    _has_baseline: ClassVar[bool] = False
    _ties: ClassVar[Literal["binary", "valued", "any"]] = "binary"  # which it needs

    _saved_prefix = "terms."

    def __init_subclass__(cls, saved_as: str | None = None) -> None:
        super().__init_subclass__(saved_as)
        if cls._user_methods():
            raise ModelError(f"{cls.__name__} has its own definition, so it must subclass Term.")

    def _set_options(self, **options: Any) -> None:
        """Keep those that differ from the class's defaults, so that older pickles stay equal."""
        for name, value in options.items():
            if value != getattr(type(self), name):
                setattr(self, name, value)

    def _expand(self, setting: Setting) -> Expansion:
        raise NotImplementedError

    def _expanded(self, setting: Setting) -> Expansion:
        """Return the term on these data, with its labels, or refuse if it does not suit them."""
        if setting.is_valued and self._ties == "binary":
            raise needs_binary(self)
        if self._ties == "valued" and not setting.is_valued:
            raise ModelError(
                f"{self!r} needs the counts of a network that is nd.Valued. It cannot stand in "
                "Nonzero, in a product or for a choice of pairs."
            )
        if setting.is_two_mode and not self._suits_two_modes:
            raise ModelError(
                f"{self!r} needs a one-mode network. With two modes, closure is measured by "
                "Cycles(4) or GWDSP."
            )
        if self._directed not in (None, setting.directed):
            raise self._needs("a directed" if self._directed else "an undirected")
        expansion = self._expand(setting)
        return replace(expansion, labels=expansion.labels or [self.label])

    def _needs(self, kind: str) -> ModelError:
        advice = f" Use {self._instead}." if self._instead else ""
        return ModelError(f"{self!r} needs {kind} network.{advice}")

    def _ends(self, setting: Setting, side: Side, ego: Kind, alter: Kind) -> list[Kind]:
        """Return the kinds of part for the ends of a tie that a side means."""
        if side != "both" and not (setting.directed or setting.is_two_mode):
            advice = f"Use {self._instead}." if self._instead else "Leave out its side."
            raise ModelError(f"{self!r} needs a directed network, or two modes. {advice}")
        return {"both": [ego, alter], "sender": [ego], "receiver": [alter]}[side]


def needs_binary(term: Term) -> ModelError:
    """Return the error for a term of binary ties in a valued model."""
    return ModelError(
        f"{term!r} is for binary ties, but the network has counts. Write terms.Nonzero({term!r}) "
        "to compute it on the pairs whose count is not 0."
    )


def require_term(term: Any, taker: str = "ERGM") -> Term:
    """Check an argument that should be a term."""
    if isinstance(term, Term):
        return term
    if isinstance(term, type) and issubclass(term, Term):
        raise ModelError(f"{taker} got the class {term.__name__}. Write {term.__name__}().")
    hint = " Unpack it with *." if isinstance(term, list | tuple) and taker == "ERGM" else ""
    hint = " For a formula, use nd.statnet.model." if isinstance(term, str) else hint
    raise ModelError(f"{taker} takes terms from netdyn.terms, not {term!r}.{hint}")
