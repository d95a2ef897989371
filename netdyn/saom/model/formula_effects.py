"""Records an effect's formula on one period's data, and says what is wrong with it."""

from __future__ import annotations

from collections.abc import Iterator
from contextlib import suppress
from typing import Any

import numpy as np

from netdyn.effects.base import Formula, NetworkEffect, SimpleEffect
from netdyn.effects.calls import explain
from netdyn.effects.combinations import subject
from netdyn.effects.state import State, with_network
from netdyn.errors import ModelError, NetdynError
from netdyn.formulas import expressions as ex
from netdyn.formulas.compilation import Factor
from netdyn.formulas.effect import Derived
from netdyn.formulas.expressions import ALTER, COLUMN, EGO, ONE, Expr
from netdyn.formulas.tracing import Axis, Traced, Untraceable, joined
from netdyn.saom.model.formula_data import FormulaData
from netdyn.saom.model.formula_states import ArrayStates, AsDirected, TracedStates
from netdyn.saom.model.inputs import Inputs

_TRIED_ACTORS = 150  # NumPy tries a formula on so many, which takes milliseconds


def _methods(effect: SimpleEffect) -> Iterator[tuple[str, Formula]]:
    """Yield the effect's formula, and those of its other methods of the state that apply."""
    applies = {"formula": True, "target": effect._has_target()}
    applies |= {
        name: getattr(effect, f"_has_{name}", bool)() for name in ("contributions", "steps")
    }
    yield from ((name, m) for name in applies if applies[name] and (m := effect._method(name)))


def _results(effect: SimpleEffect, name: str, method: Formula, state: State) -> list[Any]:
    """Return what the method gives, once it is known to have the right shape."""
    with np.errstate(all="ignore"):
        results = list(method(state)) if name == "steps" else [method(state)]
    is_matrix = subject(effect) == "network"
    wanted = state.x.shape if is_matrix else (state.n,)
    for result in results:
        if isinstance(result, Traced) and result.ndim == len(wanted):
            axes = state.x.axes if is_matrix else [Axis(state.n, 0)]  # type: ignore[attr-defined]
            list(map(joined, result.axes, axes))  # refuses the nodes of another mode
        if (shape := getattr(result, "shape", None)) != wanted:
            found = f"the shape {shape}" if shape is not None else f"{result!r:.40}"
            meaning = (
                "a matrix whose row i sums to s_i" if is_matrix else "one value for each actor"
            )
            raise ModelError(
                f"The {name} of {effect!r} gave {found}, but must give the shape {wanted}: "
                f"{meaning}."
            )
    return results


def needs_network(effect: SimpleEffect, data: FormulaData, inputs: Inputs) -> bool:
    """Return whether the formula fails without `state.x`, but works with it."""

    def works(state: State) -> bool:
        with suppress(Exception):
            return all(_results(effect, name, method, state) for name, method in _methods(effect))
        return False

    state = ArrayStates(data, inputs, _TRIED_ACTORS).start
    # Its start and what is known are states too, and need the network as well.
    tied = with_network(state, np.eye(state.n, k=1))
    vars(tied).update(start=tied, known=tied)
    return not works(state) and works(tied)


def require_sound_formula(
    effect: SimpleEffect, data: FormulaData, inputs: Inputs, nodes: int = _TRIED_ACTORS
) -> None:
    """Refuse a formula that NumPy finds of the wrong shape or not finite, with ties or without."""
    states = {"at the start of the period": ArrayStates(data, inputs, nodes).start}
    if inputs.network is not None:
        (start,) = states.values()
        states["without any ties"] = with_network(start, np.zeros(start.x.shape))
    for where, state in states.items():
        for name, method in _methods(effect):
            try:
                results = np.array(_results(effect, name, method, state), dtype=float)
            except Exception as error:
                explained = explain(effect, name, state, 0, error)
                if nodes < max(data.sizes) and explained is error:  # it may have arrays for all
                    return
                if explained is error:
                    raise
                raise explained from error
            if (faulty := np.argwhere(~np.isfinite(results))).size:
                value, place = results[tuple(faulty[0])], faulty[0, 1:].tolist()
                raise ModelError(
                    f"The {name} of {effect!r} gives {str(value).replace('nan', 'NaN')} at "
                    f"{place} in the state {where}. It must be finite in every state: use "
                    "np.where or np.maximum around a division or a logarithm."
                )


def _mask(entry: Expr, data: FormulaData, inputs: Inputs) -> Expr:
    """Return 0 where the entry needs a missing covariate of its ego, its alter or their pair."""
    of_behavior, mask = data.axes(inputs.owner) == 1, ONE
    for part in ex.parts(entry):
        name = part.data.name[0] if part.op == "read" else None
        if name not in inputs.covariates or data.groups.kinds[name] == "network":
            continue
        known, own = data.entry(name, "known", of_behavior), [i for i in part.at if i in entry.free]
        if data.axes(name) == 1:
            mask = ex.product([mask, *map(known, own)])
        elif len(own) == 2:
            mask *= known(*own)
    return mask


def _changes_of_one_cell(effect: SimpleEffect, data: FormulaData, inputs: Inputs) -> Expr:
    """Return what the tie to COLUMN adds if an undirected network is taken as a directed one."""
    states = AsDirected(data, inputs)
    (result,) = _results(effect, "formula", effect._formula, states.at("now"))
    entry = result.entry(EGO, COLUMN)
    derived = Derived(states.source, entry, entry)
    changes = ex.rename(derived.toggles().either, ALTER, COLUMN)
    return ex.with_source(changes, states.source, data.variable(inputs.owner))


def trace(effect: SimpleEffect, data: FormulaData, inputs: Inputs) -> Factor:
    """Return the recorded formula. Raises `Untraceable` if only NumPy can compute it."""
    kind, results = subject(effect), {}
    at = (EGO, COLUMN) if kind == "network" else (EGO,)
    try:
        for name, method in _methods(effect):
            found = _results(effect, name, method, TracedStates(data, inputs).at("now"))
            results[name] = [r if isinstance(r, Traced) else data.store(r) for r in found]
        entries = {name: tuple(r.entry(*at) for r in found) for name, found in results.items()}
    except (Untraceable, NetdynError):
        raise
    except Exception as error:
        raise Untraceable(f"cannot be recorded ({type(error).__name__}: {error})") from error
    (entry,) = entries["formula"]
    has_one_cell = isinstance(effect, NetworkEffect) and effect._toggles_one_cell()
    has_differences = not effect.elementary and "contributions" not in entries
    if has_one_cell and has_differences and data.groups.is_undirected(inputs.owner):
        entries["contributions"] = (_changes_of_one_cell(effect, data, inputs),)
    process = Derived(
        variable=None if kind == "rate" else data.variable(inputs.owner),
        entry=entry,
        changing=entry,
        given=entries.get("contributions", entries.get("steps", ())),
        has_factor_x=kind == "network" and results["formula"][0].has_factor_x,
        is_elementary=effect.elementary,
        mode=data.groups.modes[inputs.owner][-1],
    )
    # As in RSiena, the target of a rate effect uses imputed values.
    target = process._replace(mask=ONE if kind == "rate" else _mask(entry, data, inputs))
    if "target" in entries:
        (own,) = entries["target"]
        # If it treats missing covariates in its own way, so do the targets that sum changes.
        if kind != "network" or any(
            source.name[1] == "known" and source.name[0] in inputs.covariates
            for source in own.sources
        ):
            target = target._replace(changing=own, given=(), mask=ONE)
        target = target._replace(
            entry=own, has_factor_x=results["target"][0].has_factor_x, masks_entry=False
        )
    return Factor(process, target)
