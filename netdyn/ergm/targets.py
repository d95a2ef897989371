"""Refuses target statistics that no distribution of networks can have as its mean.

Each test is a necessary condition, so a target that passes may still be impossible. The search then
does not converge.
"""

from __future__ import annotations

import math

import numpy as np
from scipy import sparse

from netdyn._kernels.ergm.spec import Kind
from netdyn._typing import Flags, Floats
from netdyn.ergm import cells, tables
from netdyn.ergm.layout import Layout, listed_pairs
from netdyn.ergm.logit import Logit
from netdyn.inference.convergence import UnidentifiedError, picked

_MOST_UNKNOWNS = 20_000  # of a linear program that is solved in about a second
_OF_DEGREES = (Kind.EGO_DEGREE, Kind.ALTER_DEGREE)


def _limit(layout: Layout) -> str:
    is_bounded = layout.max_degree < layout.n - 1
    return f" with max_degree={layout.max_degree}" if is_bounded else ""


def impossible_together(layout: Layout, involved: Flags) -> UnidentifiedError:
    """Return the error for targets that contradict each other or the limit on the degrees."""
    subject = "targets of {} together" if involved.sum() > 1 else "target of {}"
    return UnidentifiedError(
        f"No network of {layout.n:,} actors{_limit(layout)} can meet the "
        f"{subject.format(picked(layout.labels, involved))}."
    )


def _require_within(layout: Layout, k: int, least: float, most: float, cause: str = "") -> None:
    target = layout.observed[k]
    if least <= target <= most or any(math.isclose(target, end) for end in (least, most)):
        return
    bound = f"at least {least:,.10g}" if target < least else f"at most {most:,.10g}"
    raise UnidentifiedError(
        f"The target of {layout.labels[k]!r} is {target:,.10g}, which is impossible: among "
        f"{layout.n:,} actors{cause} this statistic is {bound}."
    )


def _pair_ranges(table: Logit, size: int) -> Floats:
    """Return the least and the greatest value of each statistic of independent pairs."""
    ranges = np.zeros((2, size + 1))
    for block in table.blocks:
        allowed = block.allowed[..., None]
        ranges[0] += block.counts @ np.where(allowed, block.features, np.inf).min(axis=1)
        ranges[1] += block.counts @ np.where(allowed, block.features, -np.inf).max(axis=1)
    return ranges


def _most_of(layout: Layout, k: int, ties: float) -> float:
    """Return a bound on a built-in statistic of dependent ties, given the number of ties."""
    if not layout.is_simple[k] or len(layout.expansions[k].parts) > 1:
        return math.inf
    part, n = layout.expansions[k].parts[0], layout.n
    # A tie's partners are among its sender's other ties, or for a cycle its receiver's.
    partners = min(layout.max_degree - (0 if layout.directed else 1), n - 2)
    if part.kind == Kind.MUTUAL:
        return ties / 2
    if part.kind == Kind.ISOLATES:
        return n
    if part.kind == Kind.TWO_PATHS:
        return ties * min(layout.max_degree, n - 2 + part.option)
    if part.kind == Kind.TRIANGLES:
        return ties * partners * {1: 1, 2: 1 / 3, 3: 4 / 3}[part.option]
    if part.kind == Kind.EDGEWISE and part.table is not None:
        return float(ties * part.table[: n - 1 if layout.directed else partners + 1].max())
    if part.kind == Kind.DYADWISE and part.table is not None:
        return float(layout.pairs * part.table[: n - 1].max())
    return math.inf


def _require_feasible(
    layout: Layout,
    used: Flags,
    values: Floats,
    bounds: Floats,
    limits: sparse.csr_array | None = None,
    most: Floats | None = None,
    total: float | None = None,
) -> None:
    """Refuse unless some counts of units, which add these `values`, meet the used targets."""
    from scipy.optimize import linprog

    def is_feasible(flags: Flags) -> bool:
        rows, targets = values[:, flags].T, layout.observed[flags]
        if total is not None:
            rows, targets = np.vstack([rows, np.ones(len(values))]), np.append(targets, total)
        scale = np.maximum(np.abs(rows).max(axis=1, initial=0), 1e-300)
        equalities = rows / scale[:, None], targets / scale
        ranges = np.column_stack([0 * bounds, bounds])
        solution = linprog(0 * bounds, limits, most, *equalities, ranges)  # type: ignore[call-overload]
        return bool(solution.status != 2)  # 2: infeasible

    if not used.any() or is_feasible(used):
        return
    involved = used.copy()
    for k in np.flatnonzero(used)[::-1]:  # name only the targets that are to blame
        involved[k] = False
        involved[k] = not involved.any() or is_feasible(involved)
    raise impossible_together(layout, involved)


def _require_degree_distribution(layout: Layout, free: Flags, end: Kind) -> None:
    """Ask for numbers of actors by degree that give the ties and the statistics of degrees."""
    is_bounded = end == Kind.EGO_DEGREE or not layout.directed
    degrees = np.arange((layout.max_degree if is_bounded else layout.n - 1) + 1)
    values, used = np.zeros((degrees.size, layout.size)), np.zeros(layout.size, bool)
    kinds = (end,) if layout.directed else _OF_DEGREES  # there, each end has half of the sum
    is_known = layout.where_all(lambda p: p.kind in kinds and p.levels is None) | layout.is_edges
    is_known |= layout.where_all(lambda part: part.kind == Kind.ISOLATES)
    is_known &= np.array([len(own.parts) <= len(kinds) for own in layout.expansions])
    for part in layout.parts_of(layout.is_simple & is_known):
        k = part.column
        if part.kind == Kind.CONSTANT:
            values[:, k], used[k] = degrees / layout.sides, True
        elif part.kind == Kind.ISOLATES and not layout.directed:
            values[0, k], used[k] = 1, True
        elif part.kind in kinds and part.table is not None:
            values[:, k] += part.table[: degrees.size] / layout.sides
            used[k] = True
    # The solver takes values below 1e-9 of the largest for 0, and could then refuse wrongly.
    used &= np.abs(values).max(axis=0) < 1e8
    if degrees.size <= _MOST_UNKNOWNS and (used & free & ~layout.of_pairs).any():
        bounds = np.full(degrees.size, float(layout.n))
        _require_feasible(layout, used & free, values, bounds, total=layout.n)


def _require_room_for_ties(layout: Layout, free: Flags) -> None:
    """Ask for numbers of ties between classes of actors that keep to max_degree."""
    parts, n = layout.parts_of(layout.of_ties), layout.n
    classes = np.arange(n) if listed_pairs(parts, n).size else tables.actor_classes(layout, parts)
    _, member, sizes = np.unique(classes, return_index=True, return_counts=True)
    if sizes.size**2 > _MOST_UNKNOWNS:
        return
    ego, alter = np.divmod(np.arange(sizes.size**2), sizes.size)
    # An undirected tie is split evenly or not between its two orders, which changes nothing.
    pairs = sizes[ego] * np.where(ego == alter, sizes[ego] - 1, sizes[alter]) / layout.sides
    values = cells.changes_of(layout.pair_kernel(parts), member[ego] * n + member[alter])
    ends = ego if layout.directed else np.append(ego, alter)
    places = ends, np.tile(np.arange(ego.size), layout.sides)
    limits = sparse.csr_array((np.ones(ends.size), places), (sizes.size, ego.size))
    most = 1.0 * sizes * layout.max_degree
    _require_feasible(layout, free & layout.of_ties, values, pairs, limits, most)


def require_possible(layout: Layout, free: Flags, table: Logit | None) -> None:
    """Refuse impossible targets of the `free` parameters. `table` is the likelihood of pairs."""
    ties = float(layout.n * layout.max_degree // layout.sides)
    cause = _limit(layout)
    for k in np.flatnonzero(free & layout.is_edges).tolist():
        _require_within(layout, k, 0, ties, cause)
        ties = layout.observed[k]
        cause += f" and with {ties:,.10g} ties"
    if table is not None:
        least, most = _pair_ranges(table, layout.size)
        for k in np.flatnonzero(free & layout.of_pairs).tolist():
            _require_within(layout, k, least[k], most[k], " with these covariates and constraints")
    for k in np.flatnonzero(free & layout.are_counts).tolist():
        _require_within(layout, k, 0, math.inf)
        _require_within(layout, k, 0, _most_of(layout, k, ties), cause)
    for end in _OF_DEGREES if layout.directed else _OF_DEGREES[:1]:
        _require_degree_distribution(layout, free, end)
    if layout.max_degree < layout.n - 1:
        _require_room_for_ties(layout, free)
