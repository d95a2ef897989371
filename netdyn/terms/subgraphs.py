"""Terms that are computed in a part of the network, or in its undirected version."""

from __future__ import annotations

from dataclasses import replace
from typing import Any, Literal

import numpy as np

from netdyn._checks import flag, one_of
from netdyn._kernels.ergm.spec import Kind, Part, Rule, Subgraph
from netdyn._typing import Flags
from netdyn.errors import ModelError
from netdyn.terms.base import BuiltinTerm, Expansion, Term, require_term
from netdyn.terms.levels import ALL, read_levels
from netdyn.terms.operators import read_numbers, relabelled, side_by_side
from netdyn.terms.own import expand
from netdyn.terms.products import pair_values
from netdyn.terms.setting import Covariate, Setting, covariate_name, read_covariate


def _under(own: Subgraph | None, parent: Subgraph) -> Subgraph:
    return parent if own is None else replace(own, parent=_under(own.parent, parent))


def in_subgraph(expansion: Expansion, subgraph: Subgraph, template: str) -> Expansion:
    """Return a term as computed in a subgraph. `template` makes each new label from the old."""
    parts = [replace(p, subgraph=_under(p.subgraph, subgraph)) for p in expansion.parts]
    return relabelled(replace(expansion, parts=parts), template)


class InSubgraph(BuiltinTerm):
    """A `term` that is computed in a graph which follows the network."""

    term: Term

    @property
    def _template(self) -> str:
        """The label, with braces in the place of the term's."""
        raise NotImplementedError

    @property
    def label(self) -> str:
        return self._template.replace("{}", self.term.label, 1)


class OnPairs(InSubgraph):
    r"""A `term` in the graph of only those ties to which a term of covariates gives a value w.

    .. math:: u(x) = u_{\text{term}}(x_{ij} I\{w_{ij} \ne 0\})

    So ``OnPairs(Triangles(), NodeMatch("sex"))`` counts the triangles within each sex. With
    `between`, w must lie from its first number to its second instead. `negate` takes the others.

    statnet: ``F(~term, ~pairs)``, and ``attr=`` or ``homophily=TRUE`` in many terms.
    """

    _ties = "any"

    def __init__(
        self,
        term: Term,
        pairs: Term,
        *,
        between: tuple[float, float] | None = None,
        negate: bool = False,
    ) -> None:
        self.term, self.pairs = require_term(term, "OnPairs"), require_term(pairs, "OnPairs")
        self.between = None if between is None else read_numbers(between, "between", finite=False)
        if self.between is not None and not (len(self.between) == 2 and np.diff(self.between) >= 0):
            raise ModelError(f"between needs a low end and a high end, not {between!r}.")
        self.negate = flag(negate, "OnPairs's negate")

    @property
    def _template(self) -> str:
        test = "" if self.between is None else " from {:g} to {:g}".format(*self.between)
        return f"{{}} {'off' if self.negate else 'on'} {self.pairs.label}{test}"

    def _expand(self, setting: Setting) -> Expansion:
        values = pair_values(self.pairs, setting, self)
        if values.width > 1:
            raise ModelError(f"{self!r} needs one value for each pair, but gets {values.width}.")
        low, high = self.between or (0.0, 0.0)
        chosen = Subgraph(
            (self.pairs, self.between, self.negate),
            test=tuple(values.parts),
            between=(low, high),
            is_outside=self.negate != (self.between is None),
        )
        return in_subgraph(expand(self.term, setting), chosen, self._template)


class Among(BuiltinTerm):
    r"""A `term` in the subgraph of the actors whose `covariate` v is not 0, or has these `levels`.

    .. math:: u(x) = u_{\text{term}}(x \text{ among } \{i : v_i \ne 0\})

    The other actors do not count, not even as isolates. With `by_level`, each level is a subgraph
    with parameters of its own.

    statnet: ``S(~term, ~covariate)``, and ``diff=TRUE`` in many terms.
    """

    _ties = "any"

    def __init__(
        self, term: Term, covariate: Covariate, *, levels: Any = None, by_level: bool = False
    ) -> None:
        self.term, self.of = require_term(term, "Among"), read_covariate(covariate, "Among")
        self.levels, self.by_level = read_levels(levels), flag(by_level, "Among's by_level")

    @property
    def label(self) -> str:
        return f"{self.term.label} among {covariate_name(self.of)}"

    def _groups(self, setting: Setting) -> dict[str, Flags]:
        """Return the actors of each subgraph, by what its labels say after the covariate."""
        if self.levels is None and not self.by_level:
            return {"": setting.numbers(self, self.of) != 0}
        factor = setting.factor(self, self.of)
        choice = factor.choose(self.levels or ALL, self)
        columns = choice.columns[factor.codes]
        if not self.by_level:
            return {f"={' or '.join(choice.names)}": columns >= 0}
        return {f"={name}": columns == k for k, name in enumerate(choice.names)}

    def _expand(self, setting: Setting) -> Expansion:
        expansions = []
        for name, members in self._groups(setting).items():
            if not (members.any() or self.by_level):
                raise ModelError(f"{self!r} has no actors: the covariate is 0 for everyone.")
            both = Part(Kind.MATCH, levels=1 - members, columns=np.array([0, -1]))
            subgraph = Subgraph((self.of, name), test=(both,), is_outside=True)
            inner = expand(self.term, replace(setting, members=members))
            template = f"{{}} among {covariate_name(self.of)}{name}"
            expansions.append(in_subgraph(inner, subgraph, template))
        if not self.by_level:
            return expansions[0]
        return replace(side_by_side(expansions, self), has_levels=True)


class Symmetrized(InSubgraph):
    r"""A `term` of undirected networks, on the pairs with ``"both"`` ties or with ``"either"``.

    .. math:: u(x) = u_{\text{term}}(x_{ij} x_{ji})

    statnet: ``Symmetrize(~term, "strong")`` or ``"weak"``, ``simmelian``, ``simmelianties``.
    """

    _directed = True

    def __init__(self, term: Term, rule: Literal["both", "either"] = "both") -> None:
        self.term = require_term(term, "Symmetrized")
        self.rule = one_of(rule, ("both", "either"), "Symmetrized's rule")

    @property
    def _template(self) -> str:
        return "{} of mutual ties" if self.rule == "both" else "{} of ties either way"

    def _expand(self, setting: Setting) -> Expansion:
        subgraph = Subgraph(None, Rule.BOTH_WAYS if self.rule == "both" else Rule.EITHER_WAY)
        inner = expand(self.term, replace(setting, directed=False))
        return in_subgraph(inner, subgraph, self._template)
