"""The names that RSiena has only for effects on a continuous behaviour."""

from __future__ import annotations

import netdyn.effects as ef
from netdyn.siena.entries import Table, entry_of

TABLE: Table = {
    (): {"intercept": entry_of(ef.Intercept)},
    ("own behavior",): {"feedback": entry_of(ef.Feedback)},
    ("own network",): {
        "outdegSqrt": entry_of(ef.RootDegree),
        "indegSqrt": entry_of(ef.RootDegree, degree="in"),
        "nonrecipDeg": entry_of(ef.RootDegree, degree="unreciprocated"),
        "outInBalance": entry_of(ef.DegreeSurplus),
        "isolateOut": entry_of(ef.Position),
    },
}
