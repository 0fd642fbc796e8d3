"""Turn a series that is written along a line, as in "812, 790, 805, ...", into a column."""

import re

from cardiofeat.core import warn_data

from ._layout import is_blank
from ._names import role_of
from ._text import Text

_MOST_LINES = 30
# A shorter line may be the one row of a table, or a number with a decimal comma.
_FEWEST_IN_A_LINE = 5
_NUMBERS = r"(?:[\d\s.,;eE+-]|nan|NaN)+"
_LINE_OF_NUMBERS = re.compile(rf"[\[(]?{_NUMBERS}[\])]?")
_NAMED_LINE = re.compile(rf"([^\d,;\t:=]+)[,;\t:=]\s*({_LINE_OF_NUMBERS.pattern})")
# As NumPy prints an array, over as many lines as it takes.
_WRAPPED_ARRAY = re.compile(rf"\s*(?:array\()?(\[{_NUMBERS}\])\)?\s*")


def upright(text: Text) -> Text:
    """Return the series as a column, or the text itself if it is not such a series."""
    if not text.is_all_in_head:
        return text
    if array := _WRAPPED_ARRAY.fullmatch(text.head):
        lines = [" ".join(array[1].split())]
    elif text.head.count("\n") <= _MOST_LINES:
        lines = [line.strip() for line in text.head.split("\n") if not is_blank(line)]
    else:
        return text
    *above, last = lines or [""]
    if (named := _NAMED_LINE.fullmatch(last)) and role_of(named[1]) in ("rr", "ecg"):
        above, last = [*above, named[1]], named[2]
    if not _LINE_OF_NUMBERS.fullmatch(last):
        return text
    cells = _cells(last)
    # pandas numbers the columns that have no name.
    above = [line for line in above if _cells(line) != list(map(str, range(len(cells))))]
    is_table = any(_LINE_OF_NUMBERS.fullmatch(a) or len(re.split("[,;\t]", a)) > 2 for a in above)
    if is_table or (len(cells) < _FEWEST_IN_A_LINE and not last.startswith("[")):
        return text
    if last.startswith("[") and not last.endswith("]"):
        warn_data(
            "truncated", "It is truncated: its list has no end, so the last value is left out."
        )
        cells.pop()
    # Without a line end of its own, the last value may have been cut.
    end = "\n" if text.head.endswith("\n") or "[" in last else ""
    return Text.of_string(text.path, "\n".join([*above, *(cell or "NaN" for cell in cells)]) + end)


def _cells(line: str) -> list[str]:
    bare = line.strip("[]()").strip(" ,;\t")
    apart = r"\s*[;\t]\s*" if re.search("[;\t]", bare) else r"\s*,?\s+" if " " in bare else ","
    return re.split(apart, bare)
