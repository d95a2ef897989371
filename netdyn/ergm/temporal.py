"""Temporal ERGMs, as users declare them and as checks use them."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from dataclasses import replace
from functools import cached_property
from typing import Any, NoReturn, Self

from netdyn._typing import Floats, Integers
from netdyn.data.network import Network
from netdyn.data.periods import panel_of
from netdyn.ergm.bound import BoundERGM
from netdyn.ergm.forward import simulate_forward
from netdyn.ergm.model import ERGM
from netdyn.ergm.periods import PeriodsLayout
from netdyn.errors import ModelError
from netdyn.families import Frame, Outcome, Run, ScoreEquations, Streams
from netdyn.families.editing import Contents, Place
from netdyn.families.interpretation import Course
from netdyn.families.outcomes import NETWORK
from netdyn.inference.streams import Seed
from netdyn.results import HypothesisTest, InferenceData
from netdyn.terms.base import Term
from netdyn.terms.temporal import (
    BetweenWaves,
    DelayedReciprocity,
    Form,
    Memory,
    Persist,
    longest_lag,
)

Part = ERGM | Term | Sequence[Term] | None


def _as_ergm(part: Part) -> ERGM | None:
    """Return a part of a TERGM, which is given as an ERGM or as its terms."""
    if isinstance(part, Term | list | tuple):
        return ERGM(part)
    if part is None or (isinstance(part, ERGM) and not isinstance(part, TERGM)):
        return part
    raise _wrong_part(part)


def _wrong_part(part: Any) -> ModelError:
    return ModelError(
        "TERGM takes ERGMs or lists of terms, as in nd.TERGM(formation=[...], persistence=[...]) "
        f"or nd.TERGM([...]), not {part!r}."
    )


class TERGM(ERGM):
    """A temporal ERGM: each wave of a network is an ERGM, given the waves before it.

    Its data are a `Panel`, a list of panels that share the parameters, or a list of networks as
    the waves of one. A period has the covariates, behaviours and other networks of its start,
    without centring. Statistics are sums over the periods.

    Each part is an `ERGM` or a list of terms. ``model + {"formation": term}`` adds to one.

    Parameters
    ----------
    ergm
        Terms of the later wave, among them lagged ones such as `terms.Memory` (Hanneke, Fu and
        Xing, 2010). Its parameters come last.
    formation, persistence
        The two parts of a separable model (Krivitsky and Handcock, 2014). Their terms are taken in
        the union of two successive waves, and in their intersection. The constraints of any of
        the three hold for the later wave, and its ``level_order="R"`` for all terms.
    network
        The one that is explained, if a panel has several.
    """

    def __init__(
        self,
        ergm: Part = None,
        *,
        formation: Part = None,
        persistence: Part = None,
        network: str | None = None,
    ) -> None:
        ergm, formation, persistence = map(_as_ergm, (ergm, formation, persistence))
        if not (given := [part for part in (formation, persistence, ergm) if part is not None]):
            raise _wrong_part(None)
        if any(part.reference for part in given):
            raise ModelError("A TERGM is for binary ties, so its ERGMs take no reference=.")
        if not (network is None or isinstance(network, str)):
            raise ModelError(f"network must be the name of a panel's network, not {network!r}.")
        constrained = [p._constraints() for p in given if any(p._constraints().values())]
        if any(own != constrained[0] for own in constrained):
            raise ModelError(
                "The parts of this TERGM have different constraints. All hold for the later wave, "
                "so give them in one part."
            )
        super().__init__(
            *map(Form, formation.terms if formation else ()),
            *map(Persist, persistence.terms if persistence else ()),
            *(ergm.terms if ergm else ()),
            **(constrained[0] if constrained else {}),
            level_order="R" if any(part.level_order == "R" for part in given) else "unicode",
        )
        self.ergm, self.formation, self.persistence = ergm, formation, persistence
        self.network = network

    def _with_terms(self, *added: Term) -> TERGM:
        return TERGM(super()._with_terms(*added), network=self.network)

    def _parts(self) -> dict[str, ERGM | None]:
        return {"formation": self.formation, "persistence": self.persistence, "ergm": self.ergm}

    def _contents(self) -> Contents:
        return {name: list(part.terms) if part else [] for name, part in self._parts().items()}

    def _with_contents(self, contents: Contents) -> Self:
        if not (terms := {name: own for name, own in contents.items() if own}):
            raise ModelError("A TERGM needs at least one term, such as terms.Edges().")
        kept = {name: part for name, part in self._parts().items() if part and name in terms}
        # The constraints stay in the parts that have them, or else move to the first that is left.
        holders = [name for name, part in kept.items() if part._options()] or list(terms)[:1]
        parts: dict[str, Any] = {
            name: ERGM(*own, **(self._options() if name in holders else {}))
            for name, own in terms.items()
        }
        if self.network is not None:
            parts["network"] = self.network
        return type(self)(**parts)

    def _places(self, item: Any) -> list[Place]:
        contents = self._contents()
        if isinstance(item, Form | Persist) and item not in contents["ergm"]:
            return [(item._heading, item.term)]
        if isinstance(item, BetweenWaves | Memory | DelayedReciprocity):
            return [("ergm", item)]
        return [(name, item) for name, own in contents.items() if own]

    def bind(self, data: Any) -> BoundTERGM:
        """Return the model on these data, as checks and studies use it."""
        return BoundTERGM(self, data)

    def simulate_network(self, data: Any, theta: Any, *, seed: Seed = None) -> list[Network]:
        """Return a list with a simulated end of each period, given its observed start."""
        return [period.replace() for period in super().simulate_network(data, theta, seed=seed)]

    def simulate_panel(
        self,
        data: Any,
        theta: Any,
        *,
        wave: int | None = None,
        steps: int | None = None,
        seed: Seed = None,
    ) -> Any:
        """Return a panel in which each new wave grows from the simulated one before it.

        Covariates, other networks, structural values and presence are as in `data`, and beyond
        its last wave as they were then. A list of panels gives a list.

        Parameters
        ----------
        data
            As for `fit`, or a single `Network` to start from.
        wave
            The last observed wave that is kept. None: the first, or as many as the lags need.
        steps
            The number of simulated waves. None: as many as `data` has after `wave`.
        """
        data = panel_of([data, data]) if isinstance(data, Network) else data
        layout = self.bind(data).layout
        return simulate_forward(layout, layout.theta(theta), Streams(seed), wave, steps)


class BoundTERGM(BoundERGM):
    """Goodness of fit and tests are conditional on the observed start of each period."""

    @cached_property
    def layout(self) -> PeriodsLayout:
        return PeriodsLayout(self.model, self.data)

    def simulate(self, theta: Floats, streams: Streams) -> Any:
        return simulate_forward(self.layout, theta, streams)

    @cached_property
    def _networks_and_frames(self) -> list[tuple[Network, Frame, Integers]]:
        layout, found = self.layout, list[tuple[Network, Frame, Integers]]()
        for period in layout.periods:
            frame = Frame.of(period, layout.name_of(period))
            modes = {} if period.second_mode is None else {layout.variable: period.second_mode}
            found.append((period, replace(frame, second_modes=modes), period.adjacency.missing))
        return found

    def _outcomes_of(self, networks: Sequence[Network]) -> list[Outcome]:
        name = self.layout.variable
        return [replace(o, ties={name: o.ties[NETWORK]}) for o in super()._outcomes_of(networks)]

    def time_equations(
        self, fit: InferenceData, between: str | None, draws: int, run: Run
    ) -> NoReturn:
        advice = "Use nd.score_test with terms.OnPairs(term, terms.Time(levels=[2])) for period 2."
        raise self._lacks("time test", advice)

    def scenario(self, changes: Mapping[str, Any], course: Course) -> NoReturn:
        raise self._lacks("counterfactuals or forecasts", "Use model.simulate_panel with steps=.")

    def _require_same_lag(self, terms: tuple[Any, ...]) -> None:
        if (lag := longest_lag(terms)) != self.layout.lag:
            raise ModelError(
                f"With lags of up to {lag} and up to {self.layout.lag}, the two models explain "
                "different waves. Give the smaller one the lagged term too, fixed at 0."
            )

    def likelihood_ratio(
        self, null: InferenceData, alternative: InferenceData, precision: float, run: Run
    ) -> HypothesisTest:
        self._require_same_lag(null.model.terms)
        if null.model.bind(null.data).layout.variable != self.layout.variable:
            raise ModelError("The two models explain different networks.")
        return super().likelihood_ratio(null, alternative, precision, run)

    def score_equations(
        self, fit: InferenceData, keys: Sequence[Any], variable: str | None, draws: int, run: Run
    ) -> ScoreEquations:
        self._require_same_lag((*self.model.terms, *keys))
        variable = None if variable == self.layout.variable else variable
        return super().score_equations(fit, keys, variable, draws, run)
