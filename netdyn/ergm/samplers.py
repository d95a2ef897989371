"""The updates of an ERGM chain. They combine: ``0.9 * Gibbs() + 0.1 * TripletUpdate()``.

At each step one update is drawn, with a chance in proportion to its weight. Each leaves the
model's distribution unchanged, so any mixture does. Most are from Snijders (2002).
"""

from __future__ import annotations

from typing import Any, ClassVar, Literal

from netdyn._checks import flag, one_of, positive_number
from netdyn._frozen import Value
from netdyn._kernels.ergm.spec import Move, Update
from netdyn.ergm.restrictions import Restrictions
from netdyn.errors import ModelError
from netdyn.terms.setting import SIDES, Side

__all__ = [
    "CountUpdate",
    "CycleReversal",
    "DyadUpdate",
    "FixedDensity",
    "Gibbs",
    "Inversion",
    "MetropolisHastings",
    "Mixture",
    "MutualOrNull",
    "Rewiring",
    "Sampler",
    "TieNoTie",
    "TripletUpdate",
]

Order = Literal["mixing", "cycling"]
Rule = Literal["gibbs", "metropolis"]
Part = Literal["graph", "row", "column", "actor"]
_LINES = {"row": Move.INVERT_ROW, "column": Move.INVERT_COLUMN, "actor": Move.INVERT_ACTOR}


class Sampler(Value):
    """One kind of update, with a weight of 1."""

    _move: Move
    _is_gibbs: bool = False
    _shares: tuple[Any, ...] = ()
    _weight: ClassVar[float] = 1.0

    def _parts(self) -> tuple[tuple[float, Sampler], ...]:
        return ((self._weight, self),)

    def _updates(self) -> list[Update]:
        total = sum(weight for weight, _ in self._parts())
        return [
            Update(s._move, s._is_gibbs, weight / total, *s._shares) for weight, s in self._parts()
        ]

    def _without_inversion(self) -> Sampler:
        """Return the sampler without its steps to the graph's complement."""
        parts = [part for part in self._parts() if part[1]._move != Move.INVERSION]
        return self if len(parts) == len(self._parts()) else Mixture(*parts)

    def __add__(self, other: Sampler) -> Sampler:
        if not isinstance(other, Sampler):
            return NotImplemented
        return Mixture(*self._parts(), *other._parts())

    def __mul__(self, weight: float) -> Sampler:
        factor = positive_number(weight, "A sampler's weight")
        total = sum(own for own, _ in self._parts())
        return Mixture(*((factor * own / total, sampler) for own, sampler in self._parts()))

    __rmul__ = __mul__


def require_sampler(sampler: Any) -> Sampler:
    """Check an argument."""
    if not isinstance(sampler, Sampler) or type(sampler) is Sampler:
        raise ModelError(f"Expected a sampler such as nd.samplers.Gibbs(), not {sampler!r}.")
    return sampler


class Mixture(Sampler):
    """Pairs of a weight and a sampler, usually written with ``*`` and ``+``."""

    def __init__(self, *parts: tuple[float, Sampler]) -> None:
        if not parts:
            raise ModelError("A mixture needs at least one sampler.")
        self.parts: tuple[tuple[float, Sampler], ...] = tuple(
            part
            for weight, sampler in parts
            for part in (
                (sampler * weight)._parts()
                if isinstance(require_sampler(sampler), Mixture)
                else [(positive_number(weight, "A sampler's weight"), sampler)]
            )
        )

    def _parts(self) -> tuple[tuple[float, Sampler], ...]:
        return self.parts

    def __repr__(self) -> str:
        return " + ".join(f"{weight:.3g} * {sampler!r}" for weight, sampler in self.parts)


class Gibbs(Sampler):
    """Draws one tie given all others: a random one, or by ``"cycling"`` each in turn."""

    _is_gibbs = True

    def __init__(self, order: Order = "mixing") -> None:
        cycles = one_of(order, ("mixing", "cycling"), "order") == "cycling"
        self._move = Move.NEXT_PAIR if cycles else Move.RANDOM_PAIR


class MetropolisHastings(Sampler):
    """Proposes to flip one random tie, and accepts by the ratio of the two probabilities."""

    _move = Move.RANDOM_PAIR  # in a cycle, flips that are always accepted would repeat for ever


class _OfGroup(Sampler):
    _is_gibbs = True

    def __init__(self, rule: Rule = "gibbs") -> None:
        if one_of(rule, ("gibbs", "metropolis"), "rule") == "metropolis":
            self._is_gibbs = False


class DyadUpdate(_OfGroup):
    """Draws both ties of a random pair together, given all other ties.

    The rule ``"metropolis"`` proposes one of the pair's other states instead, each as often.
    """

    _move = Move.DYAD


class TripletUpdate(_OfGroup):
    """Draws three ties among three random actors together. `rule` is as for `DyadUpdate`."""

    _move = Move.TRIPLET


class Inversion(Sampler):
    """Proposes the graph's complement, in which every tie is flipped. Its weight is 0.01.

    The `rule` of acceptance is ``"gibbs"`` or ``"metropolis"``: equations 20 and 21 of Snijders
    (2002).
    The chain also keeps the complement, so it takes twice the time, and memory for every pair.
    `of` can ask for the complement of only a random ``"row"`` or ``"column"``, or of both for one
    ``"actor"``. Such a step costs as much as flipping each of those ties twice, but no memory.
    """

    _move, _weight = Move.INVERSION, 0.01

    def __init__(self, rule: Rule = "gibbs", *, of: Part = "graph") -> None:
        self._is_gibbs = one_of(rule, ("gibbs", "metropolis"), "rule") == "gibbs"
        if one_of(of, ("graph", *_LINES), "Inversion's of") != "graph":
            self._move = _LINES[of]


class FixedDensity(Sampler):
    """Proposes to move a tie to an empty pair, which keeps the number of ties."""

    _move = Move.SWAP

    def __init__(self, rule: Rule = "metropolis") -> None:
        self._is_gibbs = one_of(rule, ("gibbs", "metropolis"), "rule") == "gibbs"


class TieNoTie(Sampler):
    """Proposes to break a random tie, or as often to make one. It suits sparse networks.

    The share `closure` of new ties is proposed between two neighbours of a random actor, and the
    share `reciprocation` as the reverse of a tie. The rest is proposed anywhere.

    With `follow_model`, that rest is proposed where the model's covariates make ties likely, and
    the other two kinds begin at a random tie, which wastes no steps on actors without ties.
    """

    _move = Move.TIE_NO_TIE

    def __init__(
        self, closure: float = 0.0, reciprocation: float = 0.0, *, follow_model: bool = False
    ) -> None:
        shares = (closure, reciprocation)
        if not (all(isinstance(s, int | float) and s >= 0 for s in shares) and sum(shares) < 1):
            raise ModelError(f"closure and reciprocation are shares that sum to below 1: {shares}.")
        self._shares = (float(closure), float(reciprocation))
        if flag(follow_model, "follow_model"):
            self._shares += (True,)


class MutualOrNull(TieNoTie):
    """As `TieNoTie`, for both ties of a pair at once. Add it where reciprocity is high."""

    _move = Move.MUTUAL_OR_NULL

    def __init__(self, closure: float = 0.0, *, follow_model: bool = False) -> None:
        super().__init__(closure, follow_model=follow_model)


class CountUpdate(Sampler):
    """Proposes another count for a random tie of a valued network, but never 0.

    Add it to `TieNoTie`, `MetropolisHastings` or `Gibbs`, which there move counts to and from 0.
    """

    _move = Move.NEW_COUNT


class Rewiring(Sampler):
    """Proposes to move ties, and `keeps` the degrees of their ``"sender"``, ``"receiver"`` or both.

    To keep one, a tie gets a random other end. To keep both, two ties exchange their ends.
    """

    def __init__(self, keeps: Side = "both") -> None:
        moves = {"sender": Move.NEW_RECEIVER, "receiver": Move.NEW_SENDER, "both": Move.EXCHANGE}
        self._move = moves[one_of(keeps, SIDES, "keeps")]


class CycleReversal(Sampler):
    """Proposes to reverse a cycle of three ties, which `Rewiring` cannot. Its weight is 0.1."""

    _move, _weight = Move.REVERSE_CYCLE, 0.1


# With bounds on the degrees, an actor at its bound can only exchange one tie for another.
_REWIRING_SHARE = 0.15
# A toggle draws a new count too, so `CountUpdate` matters mostly where zeros are rare.
_COUNT_WEIGHT = 0.2


def within(restrictions: Restrictions, toggles: Sampler) -> Sampler:
    """Return a sampler for the graphs that the constraints allow, given one of toggles."""
    if restrictions.counts is not None:
        density = restrictions.counts.pairs.size / max(restrictions.open_cells, 1)
        return 1 * toggles + (_COUNT_WEIGHT + density) * CountUpdate()
    exchanges = Rewiring() + CycleReversal() if restrictions.setting.directed else Rewiring()
    kept = [side for side in SIDES[1:] if restrictions.keeps(side)]
    if len(kept) == 2:
        return exchanges
    if kept:
        return Rewiring(kept[0]) + _REWIRING_SHARE * exchanges
    sampler = FixedDensity() if restrictions.model.fixed_density else toggles
    if (degrees := restrictions.degrees) is None:
        return sampler
    moves = Rewiring("sender") + Rewiring("receiver")
    has_minimum = degrees.least_out.any() or degrees.least_in.any()
    return 1 * sampler + _REWIRING_SHARE * (moves + exchanges if has_minimum else moves)
