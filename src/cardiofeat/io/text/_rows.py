"""How text divides into rows and cells: the delimiter, quoted rows, and a series in one line."""

import csv
import itertools
import re

from cardiofeat.core import InputError, warn_data

from .._names import is_unit, role_of
from ._cells import holds_packets, is_number, is_stamp
from ._source import Text

ONE_COLUMN, SPACES = "", " "

FORMULA_ERROR = re.compile(r"#(N/A|NV\b|DIV/0!|[A-Z]{3,6}[!?])")

_COMMENT_MARKS = ("#", "%", "//", "```")
_BARE_NUMBERS = re.compile(r"[0-9.-]*")
_QUOTED = re.compile(r'"[^"]*"')
_BETWEEN_SPACES = re.compile(r'"[^"]*"|\'[^\']*\'|[^ \t]+')
_COMMA_NUMBER = re.compile(
    r"([+−-]?(?:\d+|[1-9]\d{0,2}(?:[. \u00a0\u202f]\d{3})+))(?:,(\d+(?:[eE][+-]?\d+)?))?"
)
# A point that cannot be grouping thousands is the decimal sign, so the comma parts two columns.
_POINT_THEN_COMMA = re.compile(r"(0\.\d+|\d+\.(\d{1,2}|\d{4,})),\d")
_ONLY_A_FRACTION = re.compile(r"0\d|\d+[eE]")
_SPACED_THOUSANDS = re.compile(r"-?(\d{1,3}|[1-9] \d{3})([.,]\d+)?")
_VALUE_THEN_REMARK = re.compile(r"-?\d+(?:[.,]\d+)?([\t;])\1* ?[^\W\d]")
# Among this many decimal fractions, one that begins with a zero is all but certain.
_ENOUGH_FRACTIONS = 100

_QUOTED_ROW = re.compile(r'^"([^"\n]*(?:""[^"\n]*)*)"[,;]*$', re.MULTILINE)
_DELIMITER = re.compile("[,;\t]")
# A comma before a space belongs to a title, as in "Subject 1, RR".
_BETWEEN_NAMES = re.compile(",(?! )")
_LINES_TO_JUDGE = 10

_MOST_LINES = 30
# A shorter line may be the one row of a table, or a number with a decimal comma.
_FEWEST_IN_A_LINE = 5
_NUMBERS = r"(?:[\d\s.,;eE+-]|nan|NaN)+"
_LINE_OF_NUMBERS = re.compile(rf"[\[(]?{_NUMBERS}[\])]?")
_NAMED_LINE = re.compile(rf"([^\d,;\t:=]+)[,;\t:=]\s*({_LINE_OF_NUMBERS.pattern})")
# As NumPy prints an array, over as many lines as it takes.
_WRAPPED_ARRAY = re.compile(rf"\s*(?:array\()?(\[{_NUMBERS}\])\)?\s*")


def is_blank(line: str) -> bool:
    """Tell whether a line is empty, a comment, or a spreadsheet's empty row."""
    content = line.lstrip(" \t\u00a0,;|\"'")
    if not content:
        # This is how pandas writes NaN in a table of one column.
        return line != '""'
    return content.startswith(_COMMENT_MARKS) and not FORMULA_ERROR.match(content)


def split_rows(lines: list[str], delimiter: str) -> list[list[str]]:
    """Return the cells of each line that is not blank."""
    if delimiter == ONE_COLUMN and _BARE_NUMBERS.fullmatch("".join(lines)):
        return [[line] for line in lines if line]
    return [split(line, delimiter) for line in lines if not is_blank(line)]


def split(line: str, delimiter: str) -> list[str]:
    """Return the cells of a line, without their quotes and padding."""
    if delimiter == ONE_COLUMN:
        cells = [line]
    elif delimiter == SPACES:
        cells = _BETWEEN_SPACES.findall(line)
    elif '"' in line:
        cells = next(csv.reader([line], delimiter=delimiter, skipinitialspace=True))
    else:
        cells = line.split(delimiter)
    return [cell.strip().strip("\"'").strip() for cell in cells]


def find_delimiter(lines: list[str], body: list[str]) -> str:
    """Find the delimiter from `body`, some lines that are likely to be data, out of all `lines`."""
    delimiter = _usual_delimiter(lines, body)
    if delimiter != ONE_COLUMN:
        return delimiter
    # A remark beside the first values of a lone column would make titles of them.
    remarks = (_VALUE_THEN_REMARK.match(line) for line in lines if not line.isdecimal())
    return next((remark[1] for remark in remarks if remark), ONE_COLUMN)


def _usual_delimiter(lines: list[str], body: list[str]) -> str:
    if all(line.strip().isdecimal() for line in body):
        return ONE_COLUMN
    unquoted = [_QUOTED.sub("0.0e0", line) for line in body]
    # A tab may also be padding around another delimiter, and a comma may be a decimal sign.
    usual = [mark for mark in "\t;|," if 2 * sum(mark in line for line in unquoted) > len(body)]
    if "," in usual and _ends_in_packets(lines[0], body):
        return ","
    for mark in usual:
        if mark != "," and _yields_values(body, mark):
            return mark
    bare = [line.strip() for line in unquoted]
    if _mostly([_COMMA_NUMBER.fullmatch(line) for line in bare]) and "," in usual:
        return ONE_COLUMN if _is_decimal_comma(lines) else ","
    if _is_one_column(bare):
        return ONE_COLUMN
    if "," in usual and not _mostly([_is_spaced_numbers(line) for line in bare]):
        return ","
    return SPACES


def _mostly(verdicts: list[object]) -> bool:
    return 2 * sum(map(bool, verdicts)) > len(verdicts)


def _is_value(cell: str) -> bool:
    return is_number(cell) or is_stamp(cell)


def _ends_in_packets(header: str, body: list[str]) -> bool:
    """In "10:00:01,63,812;790" only the header tells that the semicolon lies within a cell."""
    *before, last = header.split(",")
    if not any(map(role_of, before)) or role_of(last) != "rr":
        return False
    return holds_packets([line.split(",", len(before))[-1].strip() for line in body])


def _yields_values(body: list[str], delimiter: str) -> bool:
    rows = [split(line, delimiter) for line in body]
    return _mostly([any(map(_is_value, row)) and not row[0].endswith((",", ";")) for row in rows])


def _is_one_column(lines: list[str]) -> bool:
    spaced = [line for line in lines if " " in line and _SPACED_THOUSANDS.fullmatch(line)]
    if len(spaced) > 1 and all(a[0] < b[0] for a, b in itertools.pairwise(spaced)):
        # "1 812", "2 790": a beat's number and its interval.
        return False
    if spaced and not all(map(_SPACED_THOUSANDS.fullmatch, lines[:-1])):
        return False
    return _mostly([_is_lone_value(line) for line in lines])


def _is_lone_value(line: str) -> bool:
    # "10:00:00,812" would pass for a stamp, and "1,812,790" for grouped digits.
    return bool(_COMMA_NUMBER.fullmatch(line)) if "," in line else _is_value(line)


def _is_spaced_numbers(line: str) -> bool:
    cells = line.split()
    return len(cells) > 1 and is_number(cells[-1]) and not any(c.endswith(",") for c in cells)


def _is_decimal_comma(lines: list[str]) -> bool:
    """Tell "812,5" as one number from "1,812" as two. The surest signs are asked first."""
    if any(_POINT_THEN_COMMA.match(line.strip()) for line in lines):
        return False
    matches = [_COMMA_NUMBER.fullmatch(line.strip()) for line in lines]
    first = next(at for at, match in enumerate(matches) if match)
    header = split(lines[first - 1], ",") if first else []
    numbers = [match for match in matches if match]
    wholes = [number[1].replace("−", "-") for number in numbers if number[2]]
    fractions = [number[2] for number in numbers if number[2]]

    has_bare_numbers = len(numbers) - len(wholes) > 1
    if has_bare_numbers or "-0" in wholes or any(map(_ONLY_A_FRACTION.match, fractions)):
        return True
    sizes = [float(re.sub(r"\s", "", whole)) for whole in wholes if whole.count(".") < 2]
    is_rising = len(sizes) > 2 and all(a < b for a, b in itertools.pairwise(sizes))
    roles = [role_of(name) for name in header if not is_unit(name)]
    names_two = len(roles) == 2 and roles[1] in ("rr", "ecg")
    # "Subject 1, RR intervals" may also be the title of intervals in seconds.
    if is_rising or (names_two and (roles[0] or " " not in header[0] or len(set(sizes)) > 2)):
        return False
    if set(sizes) <= {0, 1, 2} or roles in (["rr"], ["ecg"]):
        return True
    if len(roles) == 2 and (any(roles) or not header[0]):
        return False
    lengths = {len(fraction) for fraction in fractions}
    if 1 in lengths or max(lengths) > 5:
        return True
    if len(fractions) >= _ENOUGH_FRACTIONS:
        return False
    raise InputError(
        f"{lines[first].strip()!r} may be one number with a decimal comma, or two columns. "
        'Add a first line that names the columns, such as "rr" or "time,rr".'
    )


def without_row_quotes(text: Text) -> Text:
    """Return the table that is inside the quotes, or the text itself if they hold single cells."""
    if '"' not in text.head:
        return text
    lines = [line for line in text.head.split("\n") if not is_blank(line)]
    later = lines[len(lines) // 2 :][:_LINES_TO_JUDGE]
    rows = [quoted[1] for quoted in map(_QUOTED_ROW.fullmatch, later) if quoted]
    if not rows or len(rows) < len(later) or not all(map(_DELIMITER.search, rows)):
        return text
    # Unless the header names two columns, "812,5" is one number.
    names = _BETWEEN_NAMES.split(lines[0].replace('"', ""))
    names_two = len(names) > 1 and any(map(role_of, names)) and not any(map(is_unit, names))
    if not names_two and any(is_number(r) or is_stamp(r) for r in rows):
        return text
    freed = _QUOTED_ROW.sub(lambda row: row[1].replace('""', '"'), text.whole())
    return Text.of_string(text.path, freed)


def as_column(text: Text) -> Text:
    """Return a series that is written along a line as a column, and any other text as it is."""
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
