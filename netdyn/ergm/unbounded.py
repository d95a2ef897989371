"""Finds valued models whose weights have no finite sum, which chains may never show."""

from __future__ import annotations

import numpy as np

from netdyn._kernels.ergm.chain import GraphChain
from netdyn._typing import Floats
from netdyn.data.pairs import reverse
from netdyn.ergm.counts import with_counts
from netdyn.ergm.layout import Layout
from netdyn.ergm.sample_space import finite_part

UNBOUNDED = (
    "At these parameters ever larger counts are ever more likely, so the model has no "
    "distribution. A square or product of counts needs a negative parameter, and LogFactorial one "
    "below 1. Use square roots instead, or explain the zeros with terms.Edges()."
)


def is_unbounded(layout: Layout, theta: Floats) -> bool:
    """Return whether a graph of huge counts is likelier than the data.

    The graphs that are tried are the observed ties with their reverses, and the largest stars.
    """
    if layout.counts is None or not layout.ties.size:
        return False
    n, theta, kernel = layout.n, theta[: layout.size], GraphChain(layout.chain_model())
    pairs = layout.counts.pairs
    stars = [pairs[ends == np.bincount(ends).argmax()] for ends in np.divmod(pairs, n)]
    coefficients = layout.map.coefficients(finite_part(theta))
    signs = np.where(np.isinf(theta), np.sign(theta), 0)
    for chosen in (np.union1d(pairs, reverse(pairs, n)), *stars):
        chosen = chosen if layout.directed else np.union1d(chosen, reverse(chosen, n))
        chosen = np.setdiff1d(chosen[layout.restrictions.is_open(chosen)], layout.matrix.structural)
        ties = with_counts(chosen, layout.counts.range.most, n)
        gains = kernel.load(ties)[:-1] - layout.observed_columns
        reference = layout.log_reference(ties) - layout.log_reference(layout.ties)
        is_allowed = chosen.size and (gains[: theta.size] * signs >= 0).all()
        if is_allowed and gains @ coefficients + reference > 0:
            return True
    return False
