"""The bootstrap of the pseudolikelihood over periods or networks (Desmarais and Cranmer, 2012)."""

from __future__ import annotations

import copy
from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from netdyn._kernels.ergm.spec import Kind, Part
from netdyn._limits import require_room
from netdyn._typing import Floats, Integers
from netdyn._warn import warn
from netdyn.ergm import tables
from netdyn.ergm.logit import Block, Logit
from netdyn.ergm.problem import Problem
from netdyn.ergm.pseudolikelihood import imputing_chain
from netdyn.errors import ModelError
from netdyn.inference.convergence import UnidentifiedError, collinear, picked
from netdyn.inference.parallel import Run, Workers
from netdyn.inference.streams import Streams

_IMPUTATIONS = 10  # which the replicates use in turn; each costs a table
_FEW_NETWORKS = 20  # with fewer, 95% percentile intervals of a mean cover about 92% or less
_TAIL = 0.025  # if a larger share of the replicates is lost, so may be an end of an interval


class Bootstrap(NamedTuple):
    """The finite estimates, as replicate x free parameter, and notes for the reader."""

    draws: Floats
    notes: list[str]


def _table_by_network(problem: Problem, ties: Integers | None) -> tuple[Block, Integers]:
    """Return the pseudolikelihood's table, and the network to which each of its rows belongs."""
    # A further column with the network's number keeps equal rows of two networks apart.
    size, marked = problem.layout.size, copy.copy(problem)
    marked.layout = layout = copy.copy(problem.layout)
    number = Part(Kind.EGO_VALUE, table=layout.setting.network_of.astype(float), column=size)
    layout.parts, layout.empty = [*layout.parts, number], np.append(layout.empty, 0)
    block = (tables.tie_table(layout, ties=ties) or marked.sampled_ties(ties)).joined()
    networks = block.features[:, 1, size].astype(np.int64)
    block = block._replace(features=np.delete(block.features, size, axis=2))
    tells = problem.space.allows_change(block.features[:, 1])
    tells &= block.allowed.all(axis=1) & ~block.seen.all(axis=1)
    return block.select(tells), networks[tells]


def _tables(problem: Problem, theta: Floats, streams: Streams) -> Iterator[tuple[Block, Integers]]:
    """Yield the table or, if missing ties enter other ties' changes, one for each imputation."""
    if problem.has_independent_ties or not problem.layout.has_missing:
        yield _table_by_network(problem, None)
        return
    with imputing_chain(problem, streams) as impute:
        unknowns = theta[problem.free]
        impute(unknowns)  # away from the start, at which all missing ties are absent
        for _ in range(_IMPUTATIONS):
            yield _table_by_network(problem, impute(unknowns))


def _estimate(problem: Problem, theta: Floats, block: Block, weights: Integers) -> Floats:
    """Return the free parameters' estimate with these weights of the rows, or NaN without one."""
    free, lost = problem.with_intercept(problem.free), np.full(len(problem.labels), np.nan)
    if not weights.any():
        return lost
    table = Logit((block._replace(counts=block.counts * weights).select(weights > 0),))
    maximum = table.maximise(theta, free)
    if maximum.recession is not None or collinear(maximum.information)[: lost.size].any():
        return lost
    return np.asarray(maximum.theta[problem.free])


def _notes(unit: str, networks: int, count: int, lost: int) -> list[str]:
    notes = [
        f"The standard errors and percentile intervals come from {count:,} bootstrap samples of "
        f"the {networks:,} {unit}s."
    ]
    if networks < _FEW_NETWORKS:
        notes[0] += f" With so few {unit}s they are too narrow: prefer maximum likelihood."
    if lost:
        notes.append(
            f"{lost:,} of the samples have no finite, unique estimate and are left out, which "
            "narrows the intervals. Look for a statistic that varies in only a few "
            f"{unit}s."
        )
        if lost > _TAIL * count:
            warn(notes[-1])
    return notes


def bootstrap(problem: Problem, estimate: Floats, count: int, run: Run) -> Bootstrap:
    """Return the estimates for `count` samples of the networks, drawn with replacement."""
    unit, size = problem.layout.unit, len(problem.labels)
    if problem.free_decays.any():
        decays = picked(problem.labels, problem.free_decays)
        raise ModelError(f"The bootstrap cannot estimate {decays}. Fix it, or use 'ml'.")
    require_room(count, size)
    found = list(_tables(problem, estimate, run.streams))
    # A network in which no tie is explained, as after a missing wave, is no observation.
    observed = np.unique(np.concatenate([networks for _, networks in found]))
    if observed.size < 2:
        raise ModelError(
            f"The bootstrap resamples whole {unit}s, so it needs at least two with observed ties. "
            "Use maximum likelihood."
        )
    theta = np.where(problem.is_decay, 0, estimate)  # a decay's column in a table is a derivative
    found = [(block, np.searchsorted(observed, networks)) for block, networks in found]
    known: dict[tuple[int, bytes], Floats] = {}  # few networks give few distinct samples
    draws = np.zeros((count, size))
    chances = np.full(observed.size, 1 / observed.size)
    with Workers(1, run.progress) as workers:
        for k in workers.progress.counted("bootstrap", count):
            times = run.streams.generator.multinomial(observed.size, chances)
            if (key := (k % len(found), times.tobytes())) not in known:
                block, places = found[key[0]]
                known[key] = _estimate(problem, theta, block, times[places])
            draws[k] = known[key]
    draws = draws[~np.isnan(draws).any(axis=1)]
    if 2 * len(draws) <= count or not np.ptp(draws, axis=0).any():
        raise UnidentifiedError(
            f"Only {len(draws):,} of {count:,} bootstrap samples have a finite, unique estimate, "
            f"or these do not differ. A term may need certain {unit}s. Use maximum likelihood."
        )
    return Bootstrap(draws, _notes(unit, observed.size, count, count - len(draws)))
