"""A user's term, as the kernel calls it."""

from __future__ import annotations

import inspect
from typing import Any

import numpy as np

from netdyn._typing import Floats, Integers
from netdyn.data.network import Network
from netdyn.effects.compilation import MachineCode
from netdyn.effects.state import Constants, State, assemble_state, make_state, read_only
from netdyn.errors import ModelError, NetdynError
from netdyn.terms.base import Term
from netdyn.terms.covariates import variable_of

_BODIES = {  # of the compiled wrappers, in which `ego` is the pair's key
    "whole": "        out[0] = as_number(method(self, state))",
    "shares": """\
        out[0] = 0.0
        for actor in range(state.n):
            out[0] += as_number(method(self, state, actor))""",
    "change": "        out[0] = as_number(method(self, state, ego // state.n, ego % state.n))",
    "changes": "        out[0] = as_number(method(self, state, ego // state.n)[ego % state.n])",
}
_TRIALS, _TRIAL_ACTORS = 12, 6


def _covariate(term: Term, name: str, network: Network) -> Floats:
    values = variable_of(term, name, network)
    if name in network.dyadic:
        values = values.to_numpy()
    elif values.dtype.kind == "O":
        values = np.unique(values, return_inverse=True)[1]
    return read_only(values)  # type: ignore[no-any-return]


class UserTerm:
    """One term with one network's covariates. It implements `ergm_spec.TermPlugin`."""

    def __init__(self, term: Term, network: Network) -> None:
        self.term, self._network, own = term, network, term._user_methods()
        if "statistic" not in own:
            raise term._undefined("statistic(self, state)")
        self._has_shares = len(inspect.signature(term.statistic).parameters) > 1
        self._change = next((name for name in ("change", "changes") if name in own), None)
        self._covariates = tuple(_covariate(term, name, network) for name in term._names())
        self._held: list[MachineCode] = []  # the kernel only has addresses into these

    def _state(self, arrays: dict[str, Any]) -> State:
        constants = Constants(self._network.n_actors)
        return assemble_state(arrays | {"covariates": self._covariates}, constants)

    def _call(self, state: State, method: int, pair: int) -> Any:
        term: Any = self.term
        if method == 0 and self._has_shares:
            return sum(term.statistic(state, ego) for ego in range(state.n))
        if method == 0:
            return term.statistic(state)
        ego, alter = divmod(pair, state.n)
        if self._change == "change":
            return term.change(state, ego, alter)
        return term.changes(state, ego)[alter]

    def bind(self, arrays: dict[str, Any]) -> tuple[list[Any], Integers | None]:
        """The methods for one chain's live state."""
        state, change = self._state(arrays), self._change
        if not self.term._compiled:
            calls = [lambda pair, k=k: self._call(state, k, pair) for k in (0, 1)]
            return [calls[0], calls[1] if change else None], None
        code = MachineCode(self.term, state, ["statistic", change or "statistic"])
        self._held.append(code)
        statistic = code.wrapped("statistic", _BODIES["shares" if self._has_shares else "whole"])
        address = code.wrapped(change, _BODIES[change]).address if change else None
        return [statistic.address, address], code.slots

    def _explain(self, method: int, outcome: Any) -> BaseException:
        where = f"The term {self.term!r}: {self._change if method else 'statistic'}"
        if not isinstance(outcome, BaseException):
            return ModelError(f"{where} gave {outcome!r:.60}, but must give one finite number.")
        if isinstance(outcome, ValueError) and "read-only" in str(outcome):
            return ModelError(f"{where} writes to the state, which is read-only. Work on a copy.")
        if isinstance(outcome, Exception) and not isinstance(outcome, NetdynError):
            outcome.add_note(f"{where} raised this.")
        return outcome

    def _value(self, state: State, method: int, pair: int = 0) -> float:
        try:
            outcome = self._call(state, method, pair)
        except Exception as error:
            raise self._explain(method, error) from None
        array = np.asarray(outcome)
        if array.ndim or array.dtype.kind not in "biuf" or not np.isfinite(array):
            raise self._explain(method, outcome)
        return float(array)

    def error(self, arrays: dict[str, Any], method: int, pair: int, outcome: Any) -> BaseException:
        """What to raise for a call that failed."""
        if not self.term._compiled:
            return self._explain(method, outcome)
        self._value(self._state(arrays), method, pair)  # Python has a traceback
        return ModelError(
            f"The term {self.term!r} failed as machine code, though its Python source does not. "
            "Look for an index out of bounds, or a value that is not finite."
        )

    def check(self) -> None:
        """Compare the change statistic with the statistic, on a few small graphs."""
        n, generator = self._network.n_actors, np.random.default_rng(0)
        for _ in range(_TRIALS if self._change else 0):
            actors = generator.permutation(n)[:_TRIAL_ACTORS]
            (ego, alter), x = actors[:2].tolist(), np.zeros((n, n))
            x[np.ix_(actors, actors)] = generator.random((actors.size,) * 2) < generator.random()
            np.fill_diagonal(x, 0)
            states = []
            for value in (0, 1):
                x[ego, alter] = value
                if not self._network.directed:
                    x[alter, ego] = value
                    x = np.triu(x) + np.triu(x).T
                states.append(make_state(x, *self._covariates))
            without, within = (self._value(state, 0) for state in states)
            for state in states:
                change = self._value(state, 1, ego * n + alter)
                if abs(change - (within - without)) > 1e-9 + 1e-7 * max(abs(within), abs(without)):
                    ties = ", ".join(f"{i} -> {j}" for i, j in np.argwhere(state.x)) or "none"
                    raise ModelError(
                        f"The methods of the term {self.term!r} disagree: {self._change} gives "
                        f"{change:g} for the tie {ego} -> {alter}, which adds "
                        f"{within - without:g} to statistic. The graph's ties: {ties}."
                    )
