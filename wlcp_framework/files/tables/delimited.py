"""The rows of a text table, whatever separates its cells."""

import csv
import io
import re

from wlcp_framework.files.tables.numerals import is_number
from wlcp_framework.files.tables.rows import Row, TableOptions, trimmed
from wlcp_framework.values.errors import InputError

_DELIMITERS = ["\t", ";", "|", ",", " "]
_DECLARATION = re.compile(r'"?sep=(.)"?[,;\t ]*\n', re.IGNORECASE)
# The delimiter is sought in about this many lines, from all over the file, cut to this length.
_SAMPLE_LINES = 20
_SAMPLE_CHARACTERS = 400


def delimited_rows(text: str, options: TableOptions, suspicious: bool) -> tuple[list[Row], str]:
    """The rows that are not empty, and the delimiter."""
    delimiter = options.get("delimiter")
    if declared := _DECLARATION.match(text):
        delimiter = delimiter or declared[1]
        text = text[declared.end() - 1 :]
    delimiter = delimiter or _delimiter(text, options.get("decimal") == ",", suspicious)
    if len(delimiter) != 1 or delimiter in '"\r\n':
        raise InputError(f"the delimiter must be one character, but it is {delimiter!r}")
    if delimiter == " ":
        text = text.replace("\t", " ")
    elif '" ' in text:
        text = re.sub(rf'" +(?={re.escape(delimiter)}|\n|$)', '"', text)
    reader = csv.reader(io.StringIO(text), delimiter=delimiter, skipinitialspace=True, strict=True)
    rows = []
    number = 1
    try:
        for cells in reader:
            if kept := trimmed(cells):
                rows.append(Row(number, kept))
            number = reader.line_num + 1
    except csv.Error as error:
        raise InputError(
            f"row {number}: a quotation mark is unmatched, or a cell is too long ({error})"
        ) from error
    return rows, delimiter


def _delimiter(text: str, decimal_comma: bool, suspicious: bool) -> str:
    from clevercsv import Detector

    lines = [line.strip(" ") for line in text.split("\n") if line.strip()]
    sample = [line[:_SAMPLE_CHARACTERS] for line in lines[:: len(lines) // _SAMPLE_LINES + 1]]
    # "1,2" above "3" is a vector, or where a matrix is expected a row with a cell missing.
    decimal_comma |= not suspicious and not all("," in line for line in sample)
    if decimal_comma and all(map(is_number, sample[1:] or sample)):
        return "\t"  # One column, whose commas separate nothing.
    dialect = Detector().detect("\n".join(sample), _DELIMITERS)
    return (dialect and dialect.delimiter) or " "
