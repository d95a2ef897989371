"""Rules that tie the values of two networks together, and the toggles that they forbid."""

from __future__ import annotations

from collections.abc import Collection, Sequence
from typing import ClassVar

import numpy as np

from netdyn._checks import did_you_mean
from netdyn._frozen import Value
from netdyn._typing import Integers
from netdyn.data.groups import Groups
from netdyn.data.pair_sets import missing_pairs
from netdyn.data.pairs import PairValues
from netdyn.errors import DataError, ModelError
from netdyn.formulas import expressions as ex
from netdyn.formulas.expressions import COLUMN, EGO, ONE, Expr
from netdyn.saom.model.formula_data import FormulaData
from netdyn.saom.model.inputs import described


class Constraint(Value):
    """A combination of two networks' values that no pair may have."""

    excluded: ClassVar[tuple[int, int]]  # the values in the first network and in the second

    def __init__(self, first: str, second: str) -> None:
        if not (isinstance(first, str) and isinstance(second, str)) or first == second:
            raise ModelError(
                f"{type(self).__name__} takes the names of two networks, not {first!r} and "
                f"{second!r}."
            )
        self.networks = first, second

    def _broken(self, first: PairValues, second: PairValues) -> Integers:
        """Return pairs that are observed with the excluded values: the first, if there are any."""
        waves = first, second
        if 1 in self.excluded:
            pairs = waves[self.excluded.index(1)].ties
        else:  # a matrix lists no zeros, so look among more cells than the two list together
            nodes = first.nodes
            listed = first.cell_count + second.cell_count + nodes.senders
            pairs = np.arange(min(listed + 1, nodes.senders * nodes.receivers))
            pairs = pairs[np.not_equal(*nodes.split(pairs)) | (not nodes.one_mode)]
        for wave, value in zip(waves, self.excluded, strict=True):
            pairs = pairs[(np.isin(pairs, wave.ties) == value) & ~missing_pairs(wave).has(pairs)]
        return pairs

    def _require_networks(self, groups: Groups, modelled: Collection[str]) -> None:
        first, second = self.networks
        for name in self.networks:
            if groups.kinds.get(name) != "network":
                hint = did_you_mean(name, groups.named("network"))
                raise ModelError(
                    f"{self!r} needs a network {name!r}, but the panel has none.{hint}"
                )
        if groups.modes[first] != groups.modes[second]:
            raise ModelError(
                f"{self!r} needs two networks on the same nodes, but {first!r} is "
                f"{described(groups, first)}, and {second!r} is {described(groups, second)} "
                "with other receivers."
            )
        if first not in modelled and second not in modelled:
            raise ModelError(f"{self!r} has no effect, since neither network has a model.")

    def _require_data(self, groups: Groups, modelled: Collection[str]) -> None:
        """Refuse a panel that lacks the networks, or in which a pair breaks the rule."""
        self._require_networks(groups, modelled)
        mode = groups.modes[self.networks[0]][1]
        for group, panel in enumerate(groups.panels):
            both = zip(*(panel.networks[name] for name in self.networks), strict=True)
            for number, waves in enumerate(both, 1):
                if not (broken := self._broken(*waves)).size:
                    continue
                sender, receiver = waves[0].nodes.split(broken[0])
                values = " and ".join(
                    f"{'a tie' if value else 'no tie'} in {name!r}"
                    for name, value in zip(self.networks, self.excluded, strict=True)
                )
                raise DataError(
                    f"The data break {self!r}: in wave {number}{groups.where(group)}, the pair "
                    f"{panel.actors.tolist()[sender]!r} -> "
                    f"{groups.labels(mode, group).tolist()[receiver]!r} has {values}."
                )

    def _forbids(self, data: FormulaData, name: str, i: int, j: int) -> Expr:
        """Return 1 where toggling the tie from i to j in this network would break the rule."""
        factors = []
        for network, value in zip(self.networks, self.excluded, strict=True):
            tie = data.entry(network, "now")(i, j)
            is_tied_now = value != (network == name)
            factors.append(tie if is_tied_now else ONE - tie)
        return ex.product(factors)


class Disjoint(Constraint):
    """No pair has a tie in both networks: ``Disjoint("likes", "dislikes")``."""

    excluded = (1, 1)


class AtLeastOne(Constraint):
    """Every pair has a tie in one of the two networks, or in both."""

    excluded = (0, 0)


class Nested(Constraint):
    """Every tie of the first network is one of the second: ``Nested("best", "friends")``."""

    excluded = (1, 0)


def allowed_toggles(
    data: FormulaData, name: str, constraints: Sequence[Constraint], max_degree: int | None
) -> Expr:
    """Return 1 if EGO may toggle its tie to COLUMN in this network, and else 0."""
    is_undirected = data.groups.is_undirected(name)
    cells = [(EGO, COLUMN), (COLUMN, EGO)] if is_undirected else [(EGO, COLUMN)]
    forbidden = [
        rule._forbids(data, name, *cell)
        for rule in constraints
        if name in rule.networks
        for cell in cells
    ]
    if is_undirected and max_degree is not None:  # the kernel itself only bounds the ego's degree
        tie, other = data.entry(name, "now"), ex.fresh_index([COLUMN])
        for end, _ in cells:
            degree = ex.total(other, tie(end, other))
            is_full = ex.apply("less_equal", ex.constant(max_degree), degree)
            forbidden.append((ONE - tie(EGO, COLUMN)) * is_full)
    return ex.product(ONE - rule for rule in dict.fromkeys(forbidden))
