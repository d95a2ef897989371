"""Compiles the terms of one variable together, and finds whom their changes reach."""

from __future__ import annotations

from collections.abc import Hashable, Iterable
from contextlib import suppress
from functools import lru_cache
from typing import NamedTuple

from netdyn._kernels.saom import spec
from netdyn._kernels.saom.spec import Reach, Role, Target
from netdyn.formulas import expressions as ex
from netdyn.formulas.effect import Derived
from netdyn.formulas.envelopes import Unbounded, envelope_of
from netdyn.formulas.expressions import ALTER, COLUMN, EGO, ONE, ZERO, Expr, Source
from netdyn.formulas.far_alters import far_view, joint_view
from netdyn.formulas.hubs import allows_hubs
from netdyn.formulas.program import Nodes, without_fractions
from netdyn.formulas.rows import Rows, shared_two_paths, shared_walks
from netdyn.formulas.support import Walk, readings, walks_from_changes


class Factor(NamedTuple):
    """An effect's formula in the process, and in targets."""

    process: Derived
    target: Derived


class Term(NamedTuple):
    """As `spec.Term`. A factor that is None is written as methods, and is left to the caller."""

    factors: tuple[Factor | None, ...]
    role: Role
    target: Target
    weights: int


class Rules(NamedTuple):
    """What the program depends on besides the variable and its terms."""

    mode: int = 0  # the node set of a network's receivers
    objective_rate: bool = False
    asks_one_pair: bool = False  # whether a ministep may need the changes for one alter alone
    allowed: Expr = ONE  # 0 where EGO may not toggle the tie to COLUMN


class Compiled(NamedTuple):
    """The parts of a `spec.Dynamics` that formulas determine.

    Attributes
    ----------
    program
        Its `data` are still to be given, for the `keys`.
    factors
        By term. Those of a term without methods have instructions, if the variable is a network.
    reach
        For each variable that the choices read, the egos whose choices its changes can alter.
    neighborhoods
        The networks in which `Reach.NEIGHBORS` are meant.
    near_by_term
        The walks to each choice term's near alters, or None if it has no bound for the far ones.
    """

    program: spec.Program
    keys: list[Hashable]
    factors: list[list[spec.FormulaFactor | None]]
    rate_walks: list[Walk] | None
    reach: dict[Source, Reach]
    neighborhoods: set[Source]
    near_by_term: list[tuple[Walk, ...] | None]


def _with_role(changes: Expr, role: Role, tie: Expr) -> Expr:
    """Return the term's value for a toggle, before the toggle's sign is applied."""
    gates = {Role.CREATION: ONE - tie, Role.MAINTENANCE: tie, Role.DISSOLUTION: -tie}
    return gates.get(role, ONE) * changes


def _used(term: Term, place: int, is_network: bool, rules: Rules) -> tuple[list[str], list[str]]:
    """Return what the kernel asks of a term's factor in the process, and in targets."""
    if term.target == Target.ACTOR_CHANGES:
        return ["statistic"], ["statistic"]
    if not is_network:
        return ["changes", "step_down"], ["changes" if place else "statistic"]
    at_end = "statistic" if place == 0 and len(term.factors) - term.weights == 1 else "tie_values"
    in_target = {Target.END_STATE: at_end, Target.START_CHANGES: "changes"}
    in_process = ["changes"] if None in term.factors or rules.asks_one_pair else []
    in_process += [at_end] if rules.objective_rate else []
    return in_process, [in_target.get(term.target, "tie_values")]


def _bits(walks: Iterable[Walk], network: Source) -> int:
    two_paths = shared_two_paths(network)
    return sum({1 << two_paths[walk] for walk in walks if walk in two_paths})


def _envelope(absent: list[Expr], terms: int, nodes: Nodes) -> spec.Envelope | None:
    """Return the bounds for a far alter. After the terms' statistics may come what is allowed."""
    try:
        own, rest, ranges = envelope_of(absent, last_is_whole=len(absent) > terms)
    except Unbounded:
        return None

    def node(expr: Expr) -> int:
        return -1 if expr == ZERO else nodes.add(without_fractions(ex.rename(expr, ALTER, COLUMN)))

    return spec.Envelope(
        own=[node(part) for part in own[:terms]],
        rest=[(node(low), node(high)) for low, high in rest[:terms]],
        ranges=[(node(t), nodes.add(span.low), nodes.add(span.high)) for t, span in ranges.items()],
        allowed=nodes.add(rest[terms].high if len(absent) > terms else ONE),
    )


def _near_walks(changes: Expr) -> tuple[Walk, ...] | None:
    """Return the walks to an absent tie's near alters. None if far ones have no bound."""
    view = far_view(changes)
    if view is None or walks_from_changes(view.traits, ALTER) is None:
        return None
    with suppress(Unbounded):
        envelope_of([changes])
        return view.near
    return None


def _classes(
    absent: list[Expr], terms: int, rows: Rows, nodes: Nodes, network: Source
) -> spec.Classes | None:
    """Return what tells far alters apart, given each term's change statistic for an absent tie."""
    view = joint_view(absent)
    if view is None or (stale_walks := walks_from_changes(view.traits, ALTER)) is None:
        return None
    near, shared = dict.fromkeys([*rows.near, *view.near]), shared_walks(network)
    return spec.Classes(
        traits=tuple(nodes.add(ex.rename(trait, ALTER, COLUMN)) for trait in view.traits),
        stale_walks=stale_walks,
        needs=_bits(near, network),
        near_walks=[walk for walk in near if walk and walk not in shared],
        allows_hubs=allows_hubs(absent, view, rows, network),
        envelope=_envelope(absent, terms, nodes),
    )


def _reach(changes: Iterable[Expr]) -> tuple[dict[Source, Reach], set[Source]]:
    found: dict[Source, Reach] = {}
    neighborhoods: set[Source] = set()
    for reading in (r for expr in changes for r in readings(expr, {EGO: [()]})):
        source, walks, is_sender = reading.source, reading.walks, reading.is_sender
        links = [link for walk in walks or () for link in walk]
        if walks is None or any(len(walk) > 1 for walk in walks):
            reach = Reach.EVERY_EGO
        elif not links:
            reach = Reach.SENDER if is_sender else Reach.BOTH_ENDS
        elif all(link.source.is_changing for link in links):
            reach = Reach.NEIGHBORS
            neighborhoods |= {link.source for link in links}
        else:
            reach = Reach.EVERY_EGO
        found[source] = max(reach, found.get(source, reach))
    return found, neighborhoods


def _keys(program: spec.Program, other_walks: list[Walk]) -> list[Hashable]:
    walks = [walk for node in program.nodes for _, walk in node.routes] + other_walks
    if program.classes is not None:
        walks += [*program.classes.stale_walks, *program.classes.near_walks]
    keys = [node.data for node in program.nodes] + [step.link for step in program.instructions]
    keys += [link for walk in walks for link in walk]
    return [key for key in dict.fromkeys(keys) if key is not None]


@lru_cache(64)
def compile_terms(variable: Source, terms: tuple[Term, ...], rules: Rules) -> Compiled:
    """Return the program for a variable's rate terms and choice terms, in that order."""
    nodes, is_network = Nodes(), variable.kind != "vector"
    rows = Rows(nodes, variable, rules.mode)

    def bound(factor: Factor, term: Term, place: int) -> spec.FormulaFactor:
        return spec.FormulaFactor._make(
            spec.Formula(
                **{name: nodes.add(without_fractions(getattr(derived, name)())) for name in names}
            )
            for derived, names in zip(factor, _used(term, place, is_network, rules), strict=True)
        )

    factors = [[f and bound(f, term, k) for k, f in enumerate(term.factors)] for term in terms]
    of_rates = [term for term in terms if term.target == Target.ACTOR_CHANGES]
    choices, changes, absent, near_by_term = terms[len(of_rates) :], [], [], []
    for number, term in enumerate(choices):
        formulas = [factor.process for factor in term.factors if factor]
        if not is_network:
            changes += [step for f in formulas for step in (f.changes(), f.step_down())]
            continue
        changes += [formula.toggles().either for formula in formulas]
        if None not in term.factors:
            value = ex.product(formula.changes() for formula in formulas)
            rows.output(_with_role(value, term.role, ex.read(variable, EGO, COLUMN)), number)
            value = ex.product(formula.toggles().absent for formula in formulas)
            absent.append(_with_role(value, term.role, ZERO))
        near_by_term.append(None if None in term.factors else _near_walks(absent[-1]))
    has_classes = is_network and len(absent) == len(choices)
    allowed = -1
    if rules.allowed != ONE:
        allowed = nodes.add(rules.allowed)
        rows.output(rules.allowed, len(choices))
        changes.append(ex.rename(rules.allowed, COLUMN, ALTER))
        absent.append(ex.replace(changes[-1], {ex.read(variable, EGO, ALTER): ZERO}))
    classes = _classes(absent, len(choices), rows, nodes, variable) if has_classes else None
    rate_factors, rate_walks = [factor for term in of_rates for factor in term.factors], None
    if not rules.objective_rate and None not in rate_factors:
        rate_walks = walks_from_changes((f.process.entry for f in rate_factors if f), EGO)
    needs = _bits(rows.near, variable)
    program = spec.Program(nodes.nodes, rows.instructions, needs, classes, allowed)
    keys = _keys(
        program, [*(rate_walks or ()), *(w for walks in near_by_term for w in walks or ())]
    )
    return Compiled(program, keys, factors, rate_walks, *_reach(changes), near_by_term)
