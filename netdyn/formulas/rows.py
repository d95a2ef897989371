"""Turns change statistics into instructions that serve all of an ego's candidates at once.

A row has a value for each candidate. What no instruction covers is computed entry by entry.
"""

from __future__ import annotations

from typing import Any

from netdyn._kernels.saom.spec import Instruction, Op, SharedRow
from netdyn.formulas import expressions as ex
from netdyn.formulas.expressions import COLUMN, EGO, ONE, Expr, Source
from netdyn.formulas.program import (
    Nodes,
    as_combination,
    slot,
    split_off_usual,
    tabulated,
    without_fractions,
)
from netdyn.formulas.support import Link, Walk, link_of, support

_FROM_EGO = frozenset([EGO])
_SYMMETRIC = ("equal", "not_equal", "minimum", "maximum")


def shared_walks(network: Source) -> dict[Walk, SharedRow]:
    """Return the walks that the kernel counts by itself, while it lists the near alters."""
    out, into = Link(network, False), Link(network, True)
    if network.kind == "two-mode":  # a path of two steps leads back to the actors
        return {(out,): SharedRow.TIE}
    if network.kind == "undirected":
        return {(out,): SharedRow.TIE, (out, out): SharedRow.FORWARD}
    return {
        (out,): SharedRow.TIE,
        (into,): SharedRow.BACK,
        (out, out): SharedRow.FORWARD,
        (out, into): SharedRow.SHARED_TARGET,
        (into, out): SharedRow.SHARED_SOURCE,
        (into, into): SharedRow.BACKWARD,
    }


def shared_two_paths(network: Source) -> dict[Walk, SharedRow]:
    """Return those of the shared walks that have two steps."""
    return {walk: row for walk, row in shared_walks(network).items() if len(walk) == 2}


def count_of(walk: Walk, mode: int = 0) -> Expr:
    """Return the number of such walks from EGO to COLUMN. `mode` is that of their middle."""
    middle = ex.fresh_index([COLUMN], mode=mode)
    actors = [EGO, middle, COLUMN] if len(walk) == 2 else [EGO, COLUMN]
    steps = ex.product(
        ex.read(link.source, *((b, a) if link.is_reversed else (a, b)))
        for link, a, b in zip(walk, actors, actors[1:], strict=False)
    )
    return ex.total(middle, steps) if len(walk) == 2 else steps


def _counts(expr: Expr, walk: Walk) -> bool:
    """Return whether the expression counts such walks, of one or two ties from EGO to COLUMN."""
    mode = ex.mode_of(expr.data) if expr.op == "sum" else 0
    are_ties = len(walk) in (1, 2) and all(link.source.is_binary for link in walk)
    return are_ties and expr == count_of(walk, mode)


class Rows:
    """The instructions for one network's effects, in which equal parts stand once.

    Attributes
    ----------
    near
        The walks from the ego to the alters who must be candidates for the results to be right.
    weighted
        Those of them that lead to the weights of a sum. No class may stand for such actors.
    """

    def __init__(self, nodes: Nodes, network: Source, mode: int) -> None:
        self.instructions: list[Instruction] = []
        self.near: dict[Walk, None] = {}
        self.weighted: set[Walk] = set()
        self._nodes, self._mode = nodes, mode  # the node set of the candidates
        self._shared = {count_of(walk): (walk, row) for walk, row in shared_walks(network).items()}
        self._tie = ex.read(network, EGO, COLUMN)
        self._rows: dict[tuple[Expr, bool], int] = {}
        self._at_ties = False  # whether the current row is only needed for the ego's own ties

    def output(self, expr: Expr, term: int) -> None:
        """Compute an expression of EGO and COLUMN as the change statistics of a term."""
        row = self.row(without_fractions(expr)) - len(SharedRow)
        if not expr.bounds.is_finite:  # as it may be for the ego itself, who is no alter
            self._emit(Op.CLEAN, row + len(SharedRow), term=term)
        elif row >= 0 and self.instructions[row].term < 0:
            self.instructions[row] = self.instructions[row]._replace(term=term)
        else:
            self._emit(Op.LINEAR, row + len(SharedRow), constants=(0, 1), term=term)

    def row(self, expr: Expr) -> int:
        """Return the number of the row that holds the expression."""
        if expr in self._shared:
            walk, row = self._shared[expr]
            self.near[walk] = None
            return row
        for key in ((expr, False), (expr, self._at_ties)):
            if key in self._rows:
                return self._rows[key]
        at_ties = self._at_ties and expr.depth > 0  # only sums can save work
        self._rows[expr, at_ties] = self._make(expr)
        return self._rows[expr, at_ties]

    def _row_for(self, expr: Expr, at_ties: bool) -> int:
        before, self._at_ties = self._at_ties, at_ties
        row = self.row(expr)
        self._at_ties = before
        return row

    def _emit(self, op: Op, *rows: int, **fields: Any) -> int:
        self.instructions.append(Instruction(op, rows, **fields))
        return len(SharedRow) + len(self.instructions) - 1

    def _binary(self, op: Op, a: Expr, b: Expr, **fields: Any) -> int:
        """Emit an operation whose second argument need not be a row, if it is the ego's alone."""
        if COLUMN in b.free:
            return self._emit(op, self.row(a), self.row(b), **fields)
        return self._emit(op, self.row(a), node=self._nodes.add(b), **fields)

    def _make(self, expr: Expr) -> int:
        if COLUMN not in expr.free:
            return self._emit(Op.FILL, node=self._nodes.add(expr))
        if expr.op == "read" and EGO in expr.at:
            return self._emit(Op.PAIR, link=link_of(expr.data, expr.at[0] != EGO))
        if expr.op == "sum" and EGO in expr.free and (row := self._sum(*ex.opened(expr))) >= 0:
            return row
        if not expr.args or expr.op in ex.REDUCTIONS:
            at_ties = self._at_ties and expr.depth > 0
            return self._emit(Op.EACH_TIE if at_ties else Op.EACH, node=self._nodes.add(expr))
        if (count := tabulated(expr)) is not None:
            return self._linear(Op.TABLE, count, other_node=self._nodes.table_node(expr))
        if (combination := as_combination(expr)) is not None:
            return self._linear(*combination)
        if expr.op == "where" and not any(COLUMN in branch.free for branch in expr.args[1:]):
            yes, no = map(self._nodes.add, expr.args[1:])
            return self._emit(Op.WHERE, self.row(expr.args[0]), node=yes, other_node=no)
        if expr.op == "where" and expr.args[0] == self._tie:
            absent = self.row(expr.args[2])
            return self._emit(Op.WHERE, SharedRow.TIE, self._row_for(expr.args[1], True), absent)
        if expr.op == "product":
            of_ego = [factor for factor in expr.args if COLUMN not in factor.free]
            last = of_ego or [expr.args[-1]]
            rest = [f for f in expr.args if COLUMN in f.free] if of_ego else expr.args[:-1]
            op = Op.PRODUCT if expr.bounds.is_finite else Op.GUARDED_PRODUCT
            return self._binary(op, ex.product(rest), ex.product(last))
        if expr.op == "gap":
            return self._binary(Op.LINEAR, *expr.args, constants=(0, 1, -1))
        op, args = Op[expr.op.upper()], list(expr.args)
        if expr.op in _SYMMETRIC:
            args.sort(key=lambda arg: COLUMN not in arg.free)
        return self._binary(op, *args) if len(args) == 2 else self._emit(op, *map(self.row, args))

    def _linear(
        self, op: Op, expr: Expr, offset: float = 0, scale: float = 1, **fields: Any
    ) -> int:
        """Emit an operation on a linear combination, which needs no row of its own."""
        terms = [term for term in expr.terms if COLUMN in term[1].free]
        of_ego = ex.linear(term for term in expr.terms if COLUMN not in term[1].free)
        is_number = of_ego.op == "constant"
        if len(terms) > (most := 2 if is_number else 1):
            terms = [*terms[: most - 1], (1.0, ex.linear(terms[most - 1 :]))]
        weights = [weight for weight, _ in terms] + [1.0]
        return self._emit(
            op,
            *(self.row(term) for _, term in terms),
            node=-1 if is_number else self._nodes.add(of_ego),
            constants=(of_ego.data if is_number else 0, *weights[:2], offset, scale),
            **fields,
        )

    def _sum(self, index: int, body: Expr) -> int:
        """Emit the sum as the product of a row and a matrix. Returns -1 if it is no such thing."""
        weight = ex.product(factor for factor in body.factors if COLUMN not in factor.free)
        matrix = ex.product(factor for factor in body.factors if COLUMN in factor.free)
        found = support(weight, index, _FROM_EGO)
        if found is None:
            split = split_off_usual(index, weight, [EGO])
            if split is None or not support(split[1], index, _FROM_EGO):
                return -1
            return self.row(ex.total(index, split[0] * matrix) + ex.total(index, split[1] * matrix))
        if matrix.op == "linear" and weight.bounds.is_finite:
            return self.row(
                ex.linear((w, ex.total(index, weight * part)) for w, part in matrix.terms)
            )
        if matrix.op == "sum":  # a product of several matrices, which is taken from the left
            inner, factors = ex.opened(matrix, index, EGO)
            if all(index not in f.free or COLUMN not in f.free for f in factors.factors):
                swapped = ex.total(inner, ex.total(index, weight * factors))
                return self.row(swapped)
        links = [f for f in matrix.factors if f.op == "read" and set(f.at) == {index, COLUMN}]
        if not links:
            return -1
        link = min(links, key=lambda part: part.data.row_size)
        rest = ex.replace(matrix, {link: ONE}) if link.bounds.is_binary else matrix
        fields = {
            "node": -1 if rest == ONE else self._nodes.add(rest),
            "link": link_of(link.data, link.at[0] != index),
            "constants": (slot(index),),
        }
        if ex.mode_of(index) != self._mode:  # the weights are of no candidates, and so make no row
            walk = found.routes[0].walk
            is_count = rest == ONE and _counts(ex.rename(weight, index, COLUMN), walk)
            node = self._nodes.walk_counts(walk) if is_count else self._nodes.weights(index, weight)
            return self._emit(Op.SPREAD, other_node=node, **fields)
        self.near |= dict.fromkeys(route.walk for route in found.routes)
        self.weighted |= {route.walk for route in found.routes}
        weights = self._row_for(ex.rename(weight, index, COLUMN), False)
        if self._at_ties and rest == ONE:
            return self._emit(Op.GATHER, weights, link=link_of(link.data, link.at[0] == index))
        return self._emit(Op.SPREAD, weights, **fields)
