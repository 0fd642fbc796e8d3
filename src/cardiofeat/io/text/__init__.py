"""Read a table whose layout nobody has stated.

The steps, each in its own file and each using only those before it:

1. `_source` gives the text, whatever its encoding.
2. `_cells` tells what one cell holds, and `_rows` where cells divide.
3. `_layout` finds the first row and the names, and `_table` gives columns of numbers.
4. `_columns` tells what each column may be, by its name and its first values.
5. `_content` decides what the table holds, and passes it to `_samples`, `_intervals`, `_beats` or
   `_sensor_log`. `_events` reads a table of events.

A rule belongs here only if it holds for tables in general. One maker's layout is a format.
"""

from ._cells import LONGEST_PACKET, BadCellError, is_number, moment_of, parse_numbers
from ._columns import columns_of, start_of
from ._content import other_content, read_table
from ._events import read_events
from ._layout import stated_rate
from ._rows import is_blank
from ._source import Text, head_text, read_bytes
from ._table import Table

__all__ = [
    "LONGEST_PACKET",
    "BadCellError",
    "Table",
    "Text",
    "columns_of",
    "head_text",
    "is_blank",
    "is_number",
    "moment_of",
    "other_content",
    "parse_numbers",
    "read_bytes",
    "read_events",
    "read_table",
    "start_of",
    "stated_rate",
]
