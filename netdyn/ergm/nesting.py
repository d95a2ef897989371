"""Whether one ERGM is a special case of another, however their terms are written.

It is if its statistics are linear in those of the other. That is found by regressing change
statistics on each other, where no residual may be left.
"""

from __future__ import annotations

from collections.abc import Iterator

import numpy as np

from netdyn._checks import listed
from netdyn._typing import Flags, Floats
from netdyn.ergm import tables
from netdyn.ergm.layout import Layout
from netdyn.ergm.sample_space import finite_part
from netdyn.errors import ModelError
from netdyn.families.nesting import embed, not_nested
from netdyn.results import InferenceData
from netdyn.terms.base import Term

_ROUNDING = 1e-10  # a residual's length as a share of the statistic's
_MOST_ACTORS = 300  # with more, the changes of all pairs in dense graphs would take many seconds
_SAMPLED_PAIRS = 150_000  # of the data, as for start values


def _can_probe_whole(layout: Layout) -> bool:
    """Return whether it is quick to go through all pairs in graphs from empty to complete."""
    return layout.n <= _MOST_ACTORS and not (layout.has_long_cycles or layout.is_interpreted)


def _changes(layout: Layout) -> Iterator[Floats]:
    """Yield tables of change statistics, whose last column is for the number of ties."""
    are_independent = layout.of_pairs.all()
    is_whole = not are_independent and _can_probe_whole(layout)
    if not is_whole:  # every kind of pair, with 0 for the dependent terms
        used = np.append(layout.of_pairs, True)
        for block in tables.pair_table(layout).blocks:
            can_change = block.allowed.sum(axis=1) > 1
            yield block.features[can_change].reshape(-1, used.size) * used
    if not are_independent:
        yield from (rows for rows, _ in tables.probes(layout))
        if is_whole:
            yield from (rows for rows, _ in tables.probes(layout, of_all_actors=True))
        elif (table := tables.tie_table(layout, _SAMPLED_PAIRS, steps=True)) is not None:
            yield from (block.features[:, 1] for block in table.blocks)


def _condensed(layout: Layout) -> Floats:
    """Return a few rows whose columns have the same linear relations as all change statistics."""
    rows = np.zeros((1, layout.size + 1))
    for more in _changes(layout):
        rows = np.asarray(np.linalg.qr(np.vstack([rows, more]), mode="r"))
    return rows


def _weights(columns: Floats, given: Flags, target: Floats) -> Floats | None:
    """Return weights of the `given` columns that equal those in `target`, or None if none do."""
    sizes, wanted = np.linalg.norm(columns, axis=0), columns @ target
    given, weights = given & (sizes > 0), np.zeros(given.size)
    weights[given] = np.linalg.lstsq(columns[:, given] / sizes[given], wanted, _ROUNDING)[0]
    rounding = _ROUNDING * (sizes @ np.abs(target))
    weights[np.abs(weights) <= rounding] = 0
    weights[given] /= sizes[given]
    return weights if np.linalg.norm(columns @ weights - wanted) <= 10 * rounding else None


def _with_null_decays(small: Layout, large: Layout, theta: Floats, start: Floats) -> Floats:
    """Return `start` with each decay that it leaves open (NaN) as the null has it, or else 0."""
    start = start.copy()
    for k in np.flatnonzero(large.is_decay & np.isnan(start)).tolist():
        alike = [j for j, term in enumerate(small.terms) if type(term) is type(large.terms[k])]
        alike = [j for j in alike if small.terms[j] == large.terms[k]] or alike
        decays = [theta[j] for j in alike if small.is_decay[j]]
        decays += [getattr(small.terms[j], "decay", None) or 0 for j in alike]
        start[k] = decays[0] if decays else 0
    return start


def _has_twin(large: Layout, label: str, term: Term) -> bool:
    """Return whether the alternative has this term, or this label in a longer term of its kind."""
    if label not in large.labels:
        return False
    k = large.labels.index(label)
    is_longer = type(large.terms[k]) is type(term) and len(large.expansions[k].labels) > 1
    return is_longer or large.terms[k] == term


def _by_regression(
    small: Layout, large: Layout, null: InferenceData, alternative: InferenceData
) -> Floats:
    """Return the null's estimate as parameters of the alternative, or refuse if there are none."""
    theta, free = small.theta(null), ~null.estimates["fixed"].values
    also_free = ~alternative.estimates["fixed"].values
    start = np.where(also_free, np.nan, large.theta(alternative))
    start = np.nan_to_num(_with_null_decays(small, large, theta, start), False, 0, np.inf, -np.inf)
    both = large.at_decays(start).followed_by(small.at_decays(theta))
    columns = _condensed(both)

    def placed(of_large: Floats | float, of_small: Floats | float, of_ties: float = 0) -> Floats:
        return np.hstack([np.full(large.size, of_large), np.full(small.size, of_small), of_ties])

    # An infinite parameter makes its statistic constant, as a fixed density does the ties.
    given = placed((also_free & ~large.is_decay) | np.isinf(start), 0, large.keeps_density) > 0
    decays = placed(also_free & large.is_decay, 0) > 0
    lacking, unknown = [], []
    for k in np.flatnonzero(free | (theta != 0)).tolist():
        unit = placed(0, 1.0 * (np.arange(small.size) == k))
        if free[k] and _weights(columns, decays if small.is_decay[k] else given, unit) is None:
            lacking.append(small.labels[k])
        # Samples of a large network could miss where two dependent statistics differ.
        is_sure = both.of_pairs[large.size + k] or _can_probe_whole(both)
        if not (is_sure or _has_twin(large, small.labels[k], small.terms[k])):
            unknown.append(small.labels[k])
    if lacking:
        raise not_nested(lacking)
    if unknown:
        raise ModelError(
            "In so large a network or so slow a model, netdyn cannot make sure that the models are "
            f"nested. Write the alternative as {listed(unknown)} plus further terms."
        )

    signs, also_signs = (np.sign(v) * np.isinf(v) for v in (theta, start))
    limit = _weights(columns, placed(also_signs, 0) != 0, placed(0, signs))
    varies = (also_signs != 0) & columns[:, : large.size].any(axis=0)
    if limit is None or (limit[: large.size] * also_signs <= 0)[varies].any():
        labels = np.array([*small.labels, *large.labels])[np.append(signs, also_signs) != 0]
        infinite = f"their infinite parameters, of {listed(dict.fromkeys(labels.tolist()))},"
        raise not_nested(reason=f"{infinite} allow different networks")
    coefficients = [finite_part(v) * ~own.is_decay for v, own in ((start, large), (theta, small))]
    weights = _weights(columns, given, placed(-coefficients[0], coefficients[1]))
    if weights is None:
        raise not_nested()
    return np.asarray(start + weights[: large.size])


def embedded(
    small: Layout, large: Layout, null: InferenceData, alternative: InferenceData
) -> tuple[Floats, int]:
    """Return the null's estimate as parameters of the alternative, and the degrees of freedom."""
    terms = dict(zip(large.labels, large.terms, strict=True))
    shared = [k for k, term in zip(small.labels, small.terms, strict=True) if terms.get(k) == term]
    if len(shared) == small.size:
        return embed(null, alternative, shared)
    first = _by_regression(small, large, null, alternative)
    few, more = (int((~fit.estimates["fixed"]).sum()) for fit in (null, alternative))
    if more <= few:
        raise not_nested()
    return first, more - few
