"""Sample paths of a period that falls into parts which do not influence each other.

A move in one path for all actors has to pass over the steps of every block, so its cost grows with
their number. Here each part has a sampler of its own, on a period that is cut down to it.
"""

from __future__ import annotations

import math
from dataclasses import fields, replace
from typing import Any

import numpy as np
from numpy.typing import NDArray
from scipy.special import gammaln

from netdyn._kernels.core.spec import Rows, Snapshot, Status
from netdyn._kernels.saom import spec
from netdyn._kernels.saom.engine import PathSampler
from netdyn._kernels.saom.spec import Op, Role
from netdyn._typing import Floats, Integers
from netdyn.data.pair_sets import PairSet, components
from netdyn.data.pairs import NodeSets
from netdyn.inference.journal import CannotReplay
from netdyn.saom.model import blocks
from netdyn.saom.model.classes import with_classes
from netdyn.saom.model.periods import keys_of

_Links = tuple[Integers, Integers]  # the two ends of some pairs of actors


def _links_of_formulas(period: spec.Period, dynamics: spec.Dynamics) -> list[_Links] | None:
    """Return the pairs along which one variable's rates and choices look. None: at everyone."""
    program, terms = dynamics.program, dynamics.rate_terms + dynamics.choice_terms
    factors = [factor for term in terms for factor in term.factors]
    formulas = [factor.formula for factor in factors if isinstance(factor, spec.FormulaFactor)]
    divides_by_actors = any(term.role == Role.LINEAR_RATE for term in terms)  # in the kernel itself
    if len(formulas) < len(factors) or divides_by_actors:
        return None
    used = [program.allowed, *(number for formula in formulas for number in formula)]
    used += [number for step in program.instructions for number in (step.node, step.other_node)]
    nodes = blocks.nodes_behind(program, used)
    sums_over_all = any(node.op in (Op.SUM, Op.LARGEST) and not node.routes for node in nodes)
    if sums_over_all or not blocks.has_one_mode(period, program):
        return None
    relations = map(program.data.get, blocks.walked_links(nodes) | blocks.weighing_links(program))
    return [blocks.joined_by(period, r) for r in relations if isinstance(r, spec.Relation)]


def independent_parts(period: spec.Period) -> list[Integers]:
    """Return the actors of each part: of a block, or of blocks that the model connects."""
    everyone = [np.arange(period.actors)]
    links: list[_Links] = []
    networks = [(v.data, v.dynamics) for v in period.variables if isinstance(v.data, spec.Network)]
    if not any(data.frozen_blocks for data, _ in networks):
        return everyone
    for data, dynamics in networks:
        if data.frozen_blocks or dynamics:
            links.append(blocks.block_links(data))
    for variable in period.variables:
        if variable.dynamics is not None:
            if (own := _links_of_formulas(period, variable.dynamics)) is None:
                return everyone
            links += own
    ends, others = np.concatenate(links, axis=1)
    part = components(ends, others, period.actors)
    is_alone = np.bincount(part)[part] == 1
    if (shared := np.unique(part[~is_alone])).size < 2:
        return everyone
    part[is_alone] = np.resize(shared, is_alone.sum())  # a single actor is not worth a sampler
    return [np.flatnonzero(part == number) for number in shared]


class _Part:
    """Cuts the kernel's input down to some actors, who keep their order."""

    def __init__(self, actors: Integers) -> None:
        self.actors = actors

    def has(self, actors: Any) -> Any:
        return np.append(self.actors, -2)[self.place(actors)] == actors

    def place(self, actors: Any) -> Any:
        return np.searchsorted(self.actors, actors)

    def _entries(self, rows: Rows) -> tuple[Integers, Integers]:
        """Return the new sender of each pair in these actors' rows, and its place in `rows`."""
        sizes = rows.first[self.actors + 1] - rows.first[self.actors]
        senders = np.repeat(np.arange(self.actors.size), sizes)
        shifts = rows.first[self.actors] - (np.cumsum(sizes) - sizes)
        return senders, np.arange(senders.size) + shifts[senders]

    def rows(self, rows: Rows, of_pairs: bool = True) -> tuple[Rows, Integers]:
        """Return the pairs within the part, or else its actors' cells, and where they stood."""
        senders, places = self._entries(rows)
        receivers = rows.actor[places]
        if of_pairs:
            kept = self.has(receivers)
            senders, places, receivers = senders[kept], places[kept], self.place(receivers[kept])
        first = np.searchsorted(senders, np.arange(self.actors.size + 1))
        return Rows(first, receivers.astype(np.int32)), places

    def _field(self, value: Any) -> Any:
        if isinstance(value, Snapshot):
            n = self.actors.size
            return Snapshot.from_keys(keys_of(self.rows(value.out)[0], n), n)
        if isinstance(value, Rows):
            return self.rows(value)[0]
        return value[self.actors] if isinstance(value, np.ndarray) else value

    def _data(self, whole: Any) -> Any:
        data = replace(
            whole, **{f.name: self._field(getattr(whole, f.name)) for f in fields(whole)}
        )
        if not isinstance(data, spec.Network):
            return data
        n, frozen = self.actors.size, data.frozen
        if data.frozen_blocks is not None:  # a part may hold several blocks
            block = data.frozen_blocks[0][self.actors]
            pairs = PairSet(NodeSets(n, n, True), keys_of(frozen, n), (block, block))
            frozen = Rows.from_keys(pairs.keys(), n, n)
        return replace(
            data,
            senders=n,
            receivers=n,
            max_degree=min(data.max_degree, n),
            frozen=frozen,
            frozen_blocks=None,
            uncounted_blocks=None,  # only targets need those
            unobserved_blocks=None,
            scores_own_block=False,
        )

    def _relation(self, relation: spec.Relation) -> spec.Relation:
        if relation.rows is None:
            return relation
        if relation.group is not None:
            n, group = (
                self.actors.size,
                np.unique(relation.group[self.actors], return_inverse=True)[1],
            )
            members = Rows.from_keys(np.sort(group * n + np.arange(n)), group.max() + 1, n)
            return relation._replace(rows=members, group=group)
        rows, places = self.rows(relation.rows)
        values = None if relation.values is None else relation.values[places]
        return relation._replace(rows=rows, values=values)

    def _program(self, program: spec.Program, all_actors: int) -> spec.Program:
        data: dict[Any, Any] = dict(program.data)
        for key, value in program.data.items():
            if isinstance(value, spec.Relation):
                data[key] = self._relation(value)
        for key in {node.data for node in program.nodes if node.op == Op.VECTOR}:
            data[key] = self._field(data[key])
        size = spec.Node(Op.NUMBER, (), constants=(all_actors,))  # a formula's n stays what it was
        nodes = [size if node.op == Op.SIZE else node for node in program.nodes]
        return replace(program, nodes=nodes, data=data)

    def period(self, whole: spec.Period, number: int) -> spec.Period:
        """Return the part's period. Its number gives it random streams of its own."""
        variables = []
        for variable in whole.variables:
            if (dynamics := variable.dynamics) is not None:
                dynamics = replace(dynamics, program=self._program(dynamics.program, whole.actors))
            variables.append(spec.Variable(self._data(variable.data), dynamics))
        events = [(t, int(self.place(i)), joins) for t, i, joins in whole.events if self.has(i)]
        period = replace(
            whole,
            index=whole.index + (number << 32),
            actors=self.actors.size,
            variables=tuple(variables),
            present=whole.present[self.actors],
            present_at_end=whole.present_at_end[self.actors],
            events=tuple(events),
        )
        return with_classes(period)

    def _steps(self, whole: NDArray[Any]) -> NDArray[Any]:
        steps: NDArray[Any] = whole[self.has(whole["ego"])]
        is_event = steps["variable"] < 0
        steps["ego"] = self.place(steps["ego"])
        steps["alter"] = np.where(steps["alter"] < 0, -1, self.place(steps["alter"]))
        steps["alter"][is_event] = np.arange(is_event.sum())
        return steps

    def first_path(self, first: spec.FirstPath, whole: spec.Period) -> spec.FirstPath:
        """Return the part's share of the conditions, and of the first path."""
        unknowns = [
            own._replace(free=self.rows(own.free, isinstance(variable.data, spec.Network))[0])
            for own, variable in zip(first.unknowns, whole.variables, strict=False)
        ]
        return first._replace(
            unknowns=unknowns,
            missing=self._steps(first.missing),
            adjustments=self._steps(first.adjustments),
            steps=self._steps(first.steps),
        )


class PathsInParts:
    """Stands in for a `PathSampler`, with one for each part."""

    def __init__(self, whole: spec.Period, parts: list[tuple[_Part, spec.Period]]) -> None:
        self._whole, self._missing = whole, [0] * len(parts)
        self._parts = [part for part, _ in parts]
        self._samplers = [PathSampler(period) for _, period in parts]

    def prepare(self, first: spec.FirstPath, key: int, chain: int) -> None:
        for k, (part, sampler) in enumerate(zip(self._parts, self._samplers, strict=True)):
            sampler.prepare(own := part.first_path(first, self._whole), key, chain)
            self._missing[k] = own.missing.size

    def _total(self, tables: list[Floats], columns: int) -> Floats:
        """Return the sum of the parts' rows, with the log probability of the merged path.

        The kernel divides a path's density by the number of orders of its steps.
        """
        parts = np.array(tables)
        steps = parts[..., columns + 1 : columns + 1 + len(self._whole.variables)].sum(axis=-1)
        total: Floats = parts.sum(axis=0)
        total[..., columns] += gammaln(steps + 1).sum(axis=0) - gammaln(steps.sum(axis=0) + 1)
        return total

    def evaluate(self, coefficients: Floats) -> tuple[int, Floats]:
        statuses, rows = zip(*(s.evaluate(coefficients) for s in self._samplers), strict=True)
        return max(statuses), self._total(list(rows), coefficients.size)

    def run(
        self,
        coefficients: Floats,
        draws: int,
        sweeps: int,
        plan: spec.Sweep,
        max_steps: int,
        cancelled: NDArray[Any],
    ) -> tuple[Status, Floats]:
        tables, starts = [], plan.starts / max(sum(self._missing), 1)
        for sampler, missing in zip(self._samplers, self._missing, strict=True):
            own = plan._replace(starts=math.ceil(starts * missing))
            status, table = sampler.run(coefficients, draws, sweeps, own, max_steps, cancelled)
            if status != Status.DONE:
                return status, table
            tables.append(table)
        return Status.DONE, self._total(tables, coefficients.size)

    def steps(self) -> tuple[NDArray[Any], Floats]:
        """Return the ministeps of all parts in order of time, with their weights in their part."""
        paths = [sampler.steps() for sampler in self._samplers]
        for part, (steps, _) in zip(self._parts, paths, strict=True):
            steps["ego"] = part.actors[steps["ego"]]
            steps["alter"] = np.where(steps["alter"] < 0, -1, part.actors[steps["alter"]])
        steps, weights = map(np.concatenate, zip(*paths, strict=True))
        order = np.argsort(steps["time"], kind="stable")
        return steps[order], weights[order]

    def snapshot(self) -> list[NDArray[Any]]:
        return [array for sampler in self._samplers for array in sampler.snapshot()]

    def restore(self, state: list[NDArray[Any]]) -> None:
        size = len(self._samplers[0].snapshot())
        if len(state) != size * len(self._samplers):  # it was recorded with one path for all
            raise CannotReplay
        for k, sampler in enumerate(self._samplers):
            sampler.restore(state[k * size : (k + 1) * size])


def path_samplers(period: spec.Period, chains: int) -> list[Any]:
    """Return each chain's sampler for the period: a `PathSampler`, or what stands in for one."""
    if len(actors := independent_parts(period)) == 1:
        return [PathSampler(period) for _ in range(chains)]
    parts = [(part, part.period(period, k)) for k, part in enumerate(map(_Part, actors))]
    return [PathsInParts(period, parts) for _ in range(chains)]
