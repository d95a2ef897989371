"""Divides the pairs by their covariates, so that new ties are proposed where the model has them."""

from __future__ import annotations

import numpy as np

from netdyn._kernels.core.spec import Rows
from netdyn._kernels.ergm.spec import Part, Strata
from netdyn._typing import Floats, Integers
from netdyn.ergm import cells
from netdyn.ergm.layout import Layout, listed_pairs
from netdyn.terms.base import ignores_other_ties

_MOST_CELLS = 20_000  # they are weighed at every change of the parameters, and must stay in cache
_BINS = 12  # of a numeric covariate; within one, the odds of a tie differ little
_LISTED_A_TIE = 10  # a dyadic covariate with more values than this many a tie picks out no few


def _binned(trait: Floats | Integers) -> Floats | Integers:
    if trait.dtype.kind != "f" or np.unique(trait).size <= _BINS:
        return trait
    return np.searchsorted(np.quantile(trait, np.arange(1, _BINS) / _BINS), trait)


def make_strata(layout: Layout, width: int) -> Strata | None:
    """Return the strata for a kernel with so many columns, or None if all pairs are alike."""
    restrictions, network_of, n = layout.restrictions, layout.setting.network_of, layout.n
    classes, used, listed = restrictions.classes, list[Part](), np.zeros(0, np.int64)
    for part in filter(ignores_other_ties, layout.parts):
        finer = cells.refined(classes, map(_binned, cells.traits([part])))
        more = np.union1d(listed, listed_pairs([part], n))
        is_small = more.size <= _LISTED_A_TIE * (layout.matrix.ties.size + n)
        has_room = (
            finer.max() == classes.max() or cells.count_cells(finer, network_of) <= _MOST_CELLS
        )
        if is_small and has_room:
            classes, used, listed = finer, [*used, part], more
    if classes.max() == restrictions.classes.max() and not listed.size:
        return None
    found = cells.make_cells(classes, network_of)
    examples = cells.examples(found)
    listed = listed[restrictions.is_open(listed) & (layout.directed | (listed // n < listed % n))]
    changes = np.zeros((examples.size + listed.size, width + 1))
    changes[:, : layout.size] = np.vstack(
        [
            cells.changes_of(layout.pair_kernel(used, dyadic=False), examples),
            cells.changes_of(layout.pair_kernel(used), listed),
        ]
    )
    changes[:, -1] = 1  # the number of ties
    found = found._replace(size=found.size * restrictions.is_open(examples))
    return Strata(found, Rows.from_keys(listed, n, n), changes)
