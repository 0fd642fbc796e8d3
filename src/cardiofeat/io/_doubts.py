"""Rows of an RR table that may not be what they are read as."""

import re

import numpy as np

from cardiofeat.core import FloatArray, plain, warn_data

from ._layout import is_blank
from ._names import is_unit, role_of
from ._table import Table

_SUBJECT = r"subj(ect)?|participant|patient|proband|person|animal"
_SUBJECT_COLUMN = re.compile(rf"({_SUBJECT})( (id|no|nr|name|code))?")
_TITLE_WORD = re.compile(rf"\b({_SUBJECT}|id|no|nr|session|record\w*|study|test|file|polar)\b")
_WORD_AND_NUMBER = re.compile(r"[^\d:=]{1,10}(\d+(?:[.,]\d+)?)[^\d:=]{0,10}")
_NUMBER_AND_REST = re.compile(r"(\d+(?:[.,]\d+)?)(?:[\s;]|,(?!\d))(?!Hz|beats).*")
_FEWEST_TO_JUDGE = 10
# No pause that a recorder would write is this many times the longest other interval.
_FAR_BEYOND = 100
# However coarse its clock, a heart gives many intervals that differ from both their neighbours.
_FEWEST_RUNS, _FEWEST_LEVELS, _LEAST_SHARE_SINGLE = 30, 10, 0.05


def without_heading(notes: list[str], values: FloatArray) -> FloatArray:
    """Look at where a lone column begins: a title may be a value, and a value a title."""
    above = [line.strip() for line in notes if not is_blank(line)]
    others = values[1:][values[1:] > 0]
    if len(others) == 0:
        return values
    low, high = others.min(), others.max()
    if above and _may_be_a_value(above, low, high):
        warn_data(
            "rows_skipped", f"{above[-1][:40]!r} is read as a title. If it is a value, correct it."
        )
    is_count = values[0] == len(values) - 1 and not 0.8 * low < values[0] < 1.25 * high
    if len(others) >= _FEWEST_TO_JUDGE and (is_count or values[0] > _FAR_BEYOND * high):
        warn_data(
            "rows_skipped",
            f"Its first number, {values[0]:.10g}, is read as a count or date, and left out.",
        )
        return values[1:]
    return values


def _may_be_a_value(above: list[str], low: float, high: float) -> bool:
    words = plain(above[-1])
    if not words or role_of(words) or is_unit(words) or _TITLE_WORD.search(words):
        return False
    if number := _WORD_AND_NUMBER.fullmatch(above[-1]) or _NUMBER_AND_REST.fullmatch(above[-1]):
        return bool(0.6 * low < float(number[1].replace(",", ".")) < 1.6 * high)
    # One word below the name of the column stands where its first value should.
    return len(above) > 1 and role_of(above[-2]) == "rr" and " " not in words


def warn_of_several_subjects(table: Table) -> None:
    """A table in long form holds a whole study, whose beats are no single series."""
    for at, name in enumerate(table.names):
        if _SUBJECT_COLUMN.fullmatch(plain(name)):
            subjects = np.unique([cell for cell in table.first_cells(at) if cell])
            if len(subjects) > 1:
                warn_data(
                    "several_subjects",
                    f"Its column {name!r} names several subjects, whose beats are read as one "
                    "series. Save each to a file of its own.",
                )


def warn_of_held_values(values: FloatArray) -> None:
    """A tachogram channel repeats each interval until the next beat, which shrinks RMSSD."""
    known = values[values > 0]
    starts = np.flatnonzero(np.diff(known, prepend=0.0))
    runs = np.diff(starts, append=len(known))
    if len(runs) < _FEWEST_RUNS or np.mean(runs == 1) >= _LEAST_SHARE_SINGLE:
        return
    if len(np.unique(known[starts])) >= _FEWEST_LEVELS:
        warn_data(
            "held_values",
            f"Each value fills about {np.median(runs):.0f} rows, as if held until the next beat, "
            "yet each row is read as a beat. HRV needs one row for each beat: export the RR "
            "intervals themselves.",
        )
