"""A user's term, as the kernel calls it."""

from __future__ import annotations

import difflib
import inspect
from collections.abc import Iterator
from itertools import pairwise
from types import CodeType
from typing import Any

import numpy as np

from netdyn._kernels.ergm.spec import Kind, Part, Rule, Subgraph
from netdyn._typing import Flags, Floats, Integers
from netdyn._warn import warn
from netdyn.effects.compilation import MachineCode
from netdyn.effects.state import Constants, State, assemble_state, make_state, read_only
from netdyn.errors import ModelError, NetdynError
from netdyn.terms.base import BuiltinTerm, Expansion, Term, needs_binary
from netdyn.terms.setting import Setting, Side

MOST_ACTORS = 5000  # each chain then keeps a matrix of 200 MB
_BODIES = {  # of the compiled wrappers, in which `ego` is the pair's key
    "whole": "        out[0] = as_number(method(self, state))",
    "shares": """\
        out[0] = 0.0
        for actor in range(state.n):
            out[0] += as_number(method(self, state, actor))""",
    "change": "        out[0] = as_number(method(self, state, ego // state.n, ego % state.n))",
    "changes": "        out[0] = as_number(method(self, state, ego // state.n)[ego % state.n])",
}
_TRIALS, _TRIAL_ACTORS = 12, 6  # small random graphs, whose ties a message can list
# Pairs to try in the observed network. A statistic may cost n^3, so large networks get the fewest.
_FEWEST_PAIRS, _MOST_PAIRS, _CELLS_TO_TRY = 6, 200, 1_000_000
_SIGNATURES = {
    "statistic": ("state", "state, ego"),
    "change": ("state, ego, alter",),
    "changes": ("state, ego",),
}


def _covariate(term: Term, name: str, setting: Setting) -> Floats:
    """Return a covariate as numbers. One that only one of two modes has is 0 for the other."""
    values: Floats
    side: Side = "both"
    network = setting.networks[0]
    if (mode := network.second_mode) and (name in network.covariates) != (name in mode.covariates):
        side = "sender" if name in network.covariates else "receiver"
    if setting.has_dyadic(name):
        values = setting.dyadic(term, name).to_numpy()
    elif setting.values(term, name, side).dtype.kind == "O":
        values = np.where(setting.on(side), setting.factor(term, name, side).codes, 0.0)
    else:
        values = setting.numbers(term, name, side)
    return read_only(values)  # type: ignore[no-any-return]


def _functions(term: Term) -> dict[str, Any]:
    """Return the methods that the user's classes define, by name."""
    members = (item for cls in term._user_classes()[::-1] for item in vars(cls).items())
    return {name: member for name, member in members if inspect.isfunction(member)}


def _names_read(term: Term) -> set[str]:
    """Return the attributes and globals that the term's methods mention."""
    codes, names = [function.__code__ for function in _functions(term).values()], set[str]()
    while codes:
        code = codes.pop()
        names.update(code.co_names)
        codes += [inner for inner in code.co_consts if isinstance(inner, CodeType)]
    return names


def _lookalike(term: Term, method: str) -> str | None:
    """Return a method that nothing calls, and whose name suggests that it should be `method`."""
    unused = _functions(term).keys() - _names_read(term) - _SIGNATURES.keys()
    for name in sorted(name for name in unused if not name.startswith("__")):
        is_part = method in name.lower() or (len(name) > 3 and name.lower() in method)
        if is_part or difflib.get_close_matches(name.lower(), [method], cutoff=0.7):
            return name
    return None


def _require_methods(term: Term) -> None:
    """Refuse or point out methods that netdyn would not call, or could not."""
    own, name = term._user_methods(), type(term).__name__
    if "statistic" not in own:
        error, similar = term._undefined("statistic(self, state)"), _lookalike(term, "statistic")
        raise ModelError(f"{error} Is {similar} a misspelling?") if similar else error
    change = next((method for method in ("change", "changes") if method in own), None)
    if change is None and (similar := _lookalike(term, "change")):
        warn(
            f"The term {name} has a method {similar}, which is never called. Did you mean "
            "change(self, state, ego, alter) or changes(self, state, ego)?"
        )
    for method in filter(None, ("statistic", change)):
        signature, forms = inspect.signature(getattr(term, method)), _SIGNATURES[method]
        if not any(_accepts(signature, len(form.split())) for form in forms):
            other = {"change": "changes", "changes": "change"}.get(method)
            hint = f" A method of ({_SIGNATURES[other][0]}) is named {other}." if other else ""
            raise ModelError(
                f"The method {method} of the term {name} must take (self, {forms[0]}).{hint}"
            )


def _accepts(signature: inspect.Signature, count: int) -> bool:
    try:
        signature.bind(*range(count))
    except TypeError:
        return False
    return True


def _constants(n: int, covariates: tuple[Floats, ...]) -> Constants:
    """Return the range of the first covariate, and how far apart two actors are on average."""
    if not covariates or covariates[0].ndim > 1 or not (spread := float(np.ptp(covariates[0]))):
        return Constants(n)
    distance = float(np.sort(covariates[0]) @ (2 * np.arange(n) - n + 1)) * 2 / (n * (n - 1))
    return Constants(
        n, v_range=spread, v_mean_similarity=1 - distance / spread, v_mean_distance=distance
    )


class UserTerm:
    """One term with one network's covariates. It implements `spec.Plugin`."""

    def __init__(self, term: Term, setting: Setting) -> None:
        self.term, self._setting, own = term, setting, term._user_methods()
        _require_methods(term)
        self._has_shares = len(inspect.signature(term.statistic).parameters) > 1
        self._change = next((name for name in ("change", "changes") if name in own), None)
        self._covariates = tuple(_covariate(term, name, setting) for name in term._names())
        self._constants = _constants(setting.n, self._covariates)
        self._machine_code: list[MachineCode] = []  # the kernel only has addresses into these

    def _state(self, arrays: dict[str, Any]) -> State:
        return assemble_state(arrays | {"covariates": self._covariates}, self._constants)

    def _state_of(self, x: Floats) -> State:
        return make_state(x, *self._covariates)._replace(**self._constants._asdict())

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
        """Return the statistic and its change as the kernel calls them, on one chain's state."""
        state, change = self._state(arrays), self._change
        if not self.term._compiled:
            calls = [lambda pair, k=k: self._call(state, k, pair) for k in (0, 1)]
            return [calls[0], calls[1] if change else None], None
        if not self._machine_code and self._may_lack_covariate():
            # Python names the cause, where the compiler would not.
            for x, _, _ in self._small_trials(np.random.default_rng(0)):
                self._value(self._state_of(x), 0)
        code = MachineCode(self.term, state, ["statistic", change or "statistic"])
        self._machine_code.append(code)
        statistic = code.wrapped("statistic", _BODIES["shares" if self._has_shares else "whole"])
        address = code.wrapped(change, _BODIES[change]).address if change else None
        return [statistic.address, address], code.slots

    def _may_lack_covariate(self) -> bool:
        return not self._covariates and bool({"v", "covariates"} & _names_read(self.term))

    def _explain(self, method: int, outcome: Any) -> BaseException:
        where = f"The term {self.term!r}: {self._change if method else 'statistic'}"
        is_absent = outcome is None or isinstance(
            outcome, TypeError | AttributeError | IndexError | ValueError
        )
        if is_absent and self._may_lack_covariate():
            name = type(self.term).__name__
            network = self._setting.networks[0]
            known = [*network.covariates, *network.dyadic]
            return ModelError(
                f"{where} reads a covariate, but the term names none. Give it the name of one, as "
                f"in {name}({(known or ['age'])[0]!r}). The method ended with {outcome!r:.100}."
            )
        if isinstance(outcome, IndexError) and "tuple" in str(outcome):
            outcome.add_note(f"The term names {len(self._covariates)} covariate(s).")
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
        """Return the exception to raise for a call of the user's method that failed."""
        if not self.term._compiled:
            return self._explain(method, outcome)
        self._value(self._state(arrays), method, pair)  # Python has a traceback
        return ModelError(
            f"The term {self.term!r} failed as machine code, though its Python source does not. "
            "Look for an index out of bounds, or a value that is not finite."
        )

    @property
    def _may_be_tied(self) -> Flags:
        modes = self._setting.is_second if self._setting.is_two_mode else np.arange(self._setting.n)
        return np.asarray(modes[:, None] != modes)

    def _small_trials(self, generator: np.random.Generator) -> Iterator[tuple[Floats, int, int]]:
        n, may_be_tied = self._setting.n, self._may_be_tied
        for _ in range(_TRIALS):
            actors, x = generator.permutation(n)[:_TRIAL_ACTORS], np.zeros((n, n))
            if not may_be_tied[actors[0], actors[1]]:
                actors[1] = generator.choice(np.flatnonzero(may_be_tied[actors[0]]))
            x[np.ix_(actors, actors)] = generator.random((actors.size,) * 2) < generator.random()
            x *= may_be_tied
            x = x if self._setting.directed else np.triu(x) + np.triu(x).T
            yield x, int(actors[0]), int(actors[1])

    def _observed_trials(self, generator: np.random.Generator) -> Iterator[tuple[Floats, int, int]]:
        """Yield the observed network with ties and other pairs, half of them at its hubs."""
        n = self._setting.n
        x, seen = np.zeros((n, n)), set()
        x.flat[self._setting.joined([self._setting.networks[0].adjacency]).ties] = 1
        may_be_tied = self._may_be_tied
        count = int(np.clip(_CELLS_TO_TRY / n**2, _FEWEST_PAIRS, _MOST_PAIRS))
        senders, receivers = (np.argsort(-x.sum(axis=axis), kind="stable") for axis in (1, 0))
        for trial in range(count if x.any() else 0):
            rank, kind = divmod(trial, 6)
            outward = kind % 2 == 0
            hubs, row = (senders, x) if outward else (receivers, x.T)
            actor = int(hubs[rank % n] if rank % 2 == 0 else generator.integers(n))
            # A tie of the actor, a pair that would close a triangle, or any pair.
            weights = (row[actor], row[actor] @ row, np.ones(n))[kind // 2] + 1e-9
            weights *= may_be_tied[actor]
            other = int(generator.choice(n, p=weights / weights.sum()))
            if (pair := (actor, other) if outward else (other, actor)) not in seen:
                seen.add(pair)
                yield x, *pair

    def _compare(
        self, x: Floats, ego: int, alter: int, is_observed: bool
    ) -> Iterator[tuple[float, float, str]]:
        """Yield the size of the values, by how much the methods differ on a tie, and the words."""
        n, directed, states = self._setting.n, self._setting.directed, []
        for value in (0, 1):
            x = x.copy()
            x[ego, alter] = value
            if not directed:
                x[alter, ego] = value
            states.append(self._state_of(x))
        without, within = (self._value(state, 0) for state in states)
        for state, status in zip(states, ("absent", "present"), strict=True):
            if is_observed:
                graph = f"The graph is the observed network with that tie {status}."
            else:
                ties = ", ".join(f"{i} -> {j}" for i, j in np.argwhere(state.x)) or "none"
                graph = f"The graph's ties: {ties}."
            # A chain may ask about an undirected tie from either end.
            for i, j in [(ego, alter)] if directed else [(ego, alter), (alter, ego)]:
                change = self._value(state, 1, i * n + j)
                words = (
                    f"{self._change} gives {change:g} for the tie {i} -> {j}, which adds "
                    f"{within - without:g} to statistic. {graph}"
                )
                yield max(abs(within), abs(without)), abs(change - (within - without)), words

    def check(self) -> None:
        """Compare the change statistic with the statistic, on small graphs and on the data."""
        if not self._change:
            return
        generator = np.random.default_rng(0)
        found = [
            outcome
            for trials, is_observed in ((self._small_trials, False), (self._observed_trials, True))
            for trial in trials(generator)
            for outcome in self._compare(*trial, is_observed)
        ]
        unit = min(max(size for size, _, _ in found) or 1, 1)  # a term may be measured in 1e-12
        for size, gap, words in found:
            if gap > 1e-9 * unit + 1e-7 * size:
                raise ModelError(f"The methods of the term {self.term!r} disagree: {words}")


def expand(term: Term, setting: Setting) -> Expansion:
    """Return any term on its data. A user's term sees one network at a time."""
    if not (isinstance(term.label, str) and term.label):
        raise ModelError(f"The label of {term!r} must be a string.")
    if isinstance(term, BuiltinTerm):
        return term._expanded(setting)
    if setting.is_valued:
        raise needs_binary(term)
    if not setting.members.all():
        raise ModelError(f"{term!r} is your own term, which sees all actors. Use OnPairs instead.")
    if (size := int(np.linalg.norm(setting.sizes()))) > MOST_ACTORS:
        raise ModelError(
            f"{term!r} reads the whole adjacency matrix, so it can serve at most "
            f"{MOST_ACTORS:,} actors, not {size:,}."
        )
    parts = []
    for k, (first, end) in enumerate(pairwise(setting.starts.tolist())):
        own = Subgraph(k, Rule.ONE_NETWORK, actors=range(first, end))
        plugin, is_whole = UserTerm(term, setting.single(k)), len(setting.networks) == 1
        parts.append(Part(Kind.PLUGIN, plugin=plugin, subgraph=None if is_whole else own))
    return Expansion(parts, [term.label], may_be_negative=True)
