"""Qualtrics exports, which have up to three rows of header and may hold trial responses."""

from __future__ import annotations

import re
from itertools import islice

from netdyn._warn import warn
from netdyn.errors import DataWarning
from netdyn.readers.content import Rows
from netdyn.readers.notes import note

# Columns that Qualtrics adds itself, as its second row of header spells them.
_DESCRIPTIONS = {"Start Date", "End Date", "Response ID", "Recorded Date", "ResponseID"}
_IMPORT_ID = re.compile(r"""\{\s*["']ImportId["']""")
_TRIALS = {"Status": {"Survey Preview", "Survey Test"}, "DistributionChannel": {"preview", "test"}}
_TOP = 6  # three rows of header, below a title


def answers_only(source: Rows) -> Rows:
    """Return a Qualtrics export with one row of header and no trials, and other rows unchanged."""
    top = list(islice((row for row in source.rows if any(row[1])), _TOP))
    ids = [k for k, (_, cells) in enumerate(top) if any(map(_IMPORT_ID.match, cells))]
    described = [
        k
        for k in range(1, len(top))
        if _DESCRIPTIONS & set(top[k][1])
        and {"StartDate", "EndDate", "ResponseId", "RecordedDate", "V1"} & set(top[k - 1][1])
    ]
    if not (ids or described) or ids[:1] == [0]:
        return source
    first, last = (max(ids[0] - 2, 0), ids[0]) if ids else (described[0] - 1, described[0])
    number, header = top[first]
    note("the header rows of Qualtrics")
    rows = [row for row in source.rows if row[0] > top[last][0]]
    marks = [(k, _TRIALS[name]) for k, name in enumerate(header) if name in _TRIALS]
    kept = [
        row for row in rows if not any(k < len(row[1]) and row[1][k] in tags for k, tags in marks)
    ]
    if trials := len(rows) - len(kept):
        warn(f"Left out {trials} previews or tests of the survey in {source.name}.", DataWarning)
    return source._replace(rows=[(number, header), *kept], has_header=True, row_names=None)
