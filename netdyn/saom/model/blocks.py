"""Finds which matrices a period's formulas walk along, and so whether they stay inside blocks."""

from __future__ import annotations

from collections.abc import Hashable, Iterable
from dataclasses import replace

import numpy as np

from netdyn._kernels.saom import spec
from netdyn._kernels.saom.spec import Op, SharedRow
from netdyn._typing import Integers

_MOST_LEAVES = 64  # for each receiver: a simulation begins by adding up all the leaves


def nodes_behind(program: spec.Program, numbers: Iterable[int]) -> list[spec.Node]:
    """Return the nodes with these numbers, and all that they are computed from."""
    waiting = list(seen := {number for number in numbers if number >= 0})
    while waiting:
        new = set(program.nodes[waiting.pop()].args) - seen
        seen |= new
        waiting += new
    return [program.nodes[number] for number in sorted(seen)]


def walked_links(nodes: Iterable[spec.Node]) -> set[Hashable]:
    """Return the matrices whose rows the nodes sum over or count."""
    links: set[Hashable] = set()
    for node in nodes:
        links.update(link for _, walk in node.routes for link in walk)
        if node.op == Op.DEGREE:
            links.add(node.data)
    return links


def weighing_links(program: spec.Program) -> set[Hashable]:
    """Return the matrices that lead from the ego to the third actors of the instructions' sums.

    Such a sum takes its weights from a row, and so misses any actor who is no candidate.
    """
    by_row: list[set[Hashable]] = [set() for _ in SharedRow]
    weighing: set[Hashable] = set()
    for step in program.instructions:
        of_rows = set[Hashable]().union(*(by_row[row] for row in step.rows))
        if step.op in (Op.SPREAD, Op.GATHER):
            weighing |= of_rows
        nodes = nodes_behind(program, (step.node, step.other_node))
        read = {node.data for node in nodes if node.op == Op.PAIR}
        by_row.append(of_rows | read | walked_links(nodes) | {step.link})
    return weighing - {None}


def joined_by(period: spec.Period, relation: spec.Relation) -> tuple[Integers, Integers]:
    """Return the two ends of enough pairs to connect all who can ever be linked in the matrix."""
    rows = relation.rows
    if rows is not None and relation.group is not None:  # each actor, and the first of its peers
        return np.arange(relation.group.size), rows.actor[rows.first[relation.group]].astype(int)
    if rows is None:
        variable = period.variables[relation.variable]
        assert isinstance(variable.data, spec.Network)
        if variable.dynamics is not None:
            return block_links(variable.data)
        rows = variable.data.start.out
    return np.repeat(np.arange(rows.first.size - 1), np.diff(rows.first)), rows.actor.astype(int)


def block_links(network: spec.Network) -> tuple[Integers, Integers]:
    """Return each actor and the first member of its block. Without blocks, all are in one."""
    actors = np.arange(network.senders)
    if network.frozen_blocks is None:
        return actors, np.zeros_like(actors)
    _, first, block = np.unique(network.frozen_blocks[0], return_index=True, return_inverse=True)
    return actors, first[block]


def has_one_mode(period: spec.Period, program: spec.Program) -> bool:
    """Return whether the period's networks and the program's sums only know the actors."""
    networks = [v.data for v in period.variables if isinstance(v.data, spec.Network)]
    return all(data.is_one_mode for data in networks) and not any(n.mode for n in program.nodes)


def _sums_stay_inside(period: spec.Period, index: int, blocks: spec.Blocks) -> bool:
    """Return whether every third actor who needs a candidate's cell is in the ego's block."""
    program = (period.variables[index].dynamics or spec.Dynamics()).program
    for link in weighing_links(program):
        relation = program.data[link]
        assert isinstance(relation, spec.Relation)
        if relation.variable == index:
            continue
        if not has_one_mode(period, program):
            return False
        ends, others = joined_by(period, relation)
        if (blocks[0][ends] != blocks[0][others]).any():
            return False
    return True


def with_block_view(period: spec.Period, index: int) -> spec.Period:
    """Return the period in which an ego of this network scores only its block, if that is exact."""
    variables = list(period.variables)
    network = variables[index].data
    assert isinstance(network, spec.Network)
    if (blocks := network.frozen_blocks) is None:
        return period
    is_shorter = np.bincount(blocks[1]).max() < network.receivers  # which leaves room for padding
    is_enough = bool(is_shorter) and _sums_stay_inside(period, index, blocks)
    network = replace(network, scores_own_block=is_enough)
    variables[index] = replace(variables[index], data=network)
    return replace(period, variables=tuple(variables))


def subtrees_of(blocks: spec.Blocks) -> spec.Subtrees | None:
    """Return equal subtrees for the blocks, unless too many leaves would stay empty."""
    of_sender, of_receiver = blocks
    sizes = np.bincount(of_receiver, minlength=of_sender.max() + 1)
    count, width = (1 << int(number - 1).bit_length() for number in (sizes.size, sizes.max()))
    if count * width > _MOST_LEAVES * of_receiver.size:
        return None
    order = np.argsort(of_receiver, kind="stable")
    rank = np.argsort(order) - (np.cumsum(sizes) - sizes)[of_receiver]
    place, alter_at = of_receiver * width + rank, np.zeros(count * width, np.int64)
    alter_at[place] = np.arange(place.size)
    return spec.Subtrees(place, alter_at, count + of_sender)
