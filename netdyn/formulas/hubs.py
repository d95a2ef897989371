"""Decides whether a tie with a hub can be a trait, in place of making an alter near.

The kernel then lists nobody for a two-path through the hub. That is exact if all who have such a
tie gain the same from that path, and differ in nothing else but their traits.
"""

from __future__ import annotations

from collections.abc import Collection

from netdyn.formulas import expressions as ex
from netdyn.formulas.expressions import ALTER, EGO, Expr, Source
from netdyn.formulas.far_alters import FarView, joint_view
from netdyn.formulas.rows import Rows, shared_two_paths, shared_walks
from netdyn.formulas.support import Walk, link_of, support


def _is_weighted_count(expr: Expr, walks: Collection[Walk]) -> bool:
    """Return whether it counts such walks from EGO to ALTER, with weights that ignore the alter."""
    if expr.op != "sum" or expr.free != {EGO, ALTER}:
        return False
    index, body = ex.opened(expr)
    last, *others = (factor for factor in body.factors if ALTER in factor.free)
    if others or last.op != "read" or set(last.at) != {index, ALTER}:
        return False
    weight = ex.product(factor for factor in body.factors if factor != last)
    found = support(weight, index, frozenset([EGO]))
    link = link_of(last.data, last.at[0] != index)
    return found is not None and all((*route.walk, link) in walks for route in found.routes)


def allows_hubs(absent: list[Expr], view: FarView, rows: Rows, network: Source) -> bool:
    """Return whether paths through a hub matter only in weighted counts of two-paths."""
    shared, two_paths = shared_walks(network), shared_two_paths(network).keys()
    near = {*rows.near, *view.near, (), *(shared.keys() - two_paths)}
    counts: dict[Expr, int] = {}

    def without_counts(expr: Expr) -> Expr:
        """Put a value of the ego's for each count, which is equal for the members of a class."""
        if _is_weighted_count(expr, near & two_paths):
            return ex.read(Source("vector", (None, counts.setdefault(expr, len(counts)))), EGO)
        if not expr.free >= {EGO, ALTER}:
            return expr
        return ex.map_args(expr, without_counts)

    rest = joint_view(map(without_counts, absent))
    if rest is None or not two_paths or two_paths & rows.weighted:
        return False
    return set(rest.near) <= near - two_paths and set(rest.traits) <= set(view.traits)
