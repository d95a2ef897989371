"""Tells a survey's absentees from the respondents who named nobody."""

from __future__ import annotations

from typing import Any

import numpy as np
import pandas as pd

from netdyn._checks import some_of
from netdyn._typing import Flags
from netdyn.readers.cells import as_list, code_set, is_absence, is_nothing, is_refusal
from netdyn.readers.notes import report
from netdyn.readers.survey_columns import Survey


def _is_filled(survey: Survey, column: int) -> Flags:
    """Return which rows have an answer in a column."""
    cells, missing = survey.table.cells[:, column], code_set(survey.missing[column])
    empty = [
        cell
        for cell in set(cells)
        if is_nothing(cell) or is_refusal(cell) or is_absence(cell) or code_set(cell) & missing
    ]
    return np.asarray(~pd.Index(cells).isin(empty))


def _skipped_questions(survey: Survey, has_answer: Flags) -> tuple[list[int], Flags]:
    """Return the columns that look like other questions, and the rows that are blank in them all.

    A column that is filled in every row may come from the roster, and one that most of those who
    named friends left blank is optional. Neither shows who took part.
    """
    roles = (survey.respondent, survey.wave, *survey.friends)
    filled = {k: _is_filled(survey, k) for k in survey.missing if k not in roles}
    questions = [
        k
        for k, own in filled.items()
        if not own.all() and 2 * own[has_answer].sum() > has_answer.sum()
    ]
    # A single question that others skipped too is no sign of absence.
    if not questions or (len(questions) == 1 and not filled[questions[0]][has_answer].all()):
        return [], np.zeros_like(has_answer)
    return questions, ~has_answer & ~np.any([filled[k] for k in questions], axis=0)


def who_took_part(
    survey: Survey, labels: pd.Series[Any], has_answer: Flags, blank: str | None, answered: Any
) -> Flags:
    """Return which rows count as answers, given those that say anything about friends.

    `labels` has the respondents who are on the roster, by their row.
    """
    table = survey.table
    if answered is not None and answered is not False:
        filled = [_is_filled(survey, table.find(one, "answered")) for one in as_list(answered)]
        return np.asarray(np.any([has_answer, *filled], axis=0))
    took_part = has_answer | (blank == "no tie")
    if blank == "missing" or (blank and answered is False) or has_answer[labels.index].all():
        return took_part
    questions, is_empty = _skipped_questions(survey, has_answer)
    absent = labels[is_empty[labels.index]].tolist()
    names = some_of([table.heading(k) or k for k in questions[:4]])
    if absent:
        advice = (
            f"With answered=[{names}], those who left all of these blank too have missing ties, "
            "and the others no ties."
        )
    else:
        advice = "If they have no friends, pass blank='no tie'."
    if blank is None:
        nameless = some_of(labels[~has_answer[labels.index]].tolist())
        report(f"In {table.name}, {nameless} named nobody, so their ties are missing.", advice)
    elif absent:
        report(
            f"In {table.name}, {some_of(absent)} left the other questions blank too and may have "
            "been absent, but count as having no friends.",
            f"{advice} If all took part, pass answered=False.",
        )
    return took_part
