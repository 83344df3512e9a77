"""The rows of a text table, whatever separates its cells."""

import csv
import io
import re

from wlcp_framework.files.tables.numerals import is_number
from wlcp_framework.files.tables.rows import Row, TableOptions, trimmed
from wlcp_framework.values.errors import InputError

# In order of preference: a comma or a space may be part of a number, and the others never are.
_DELIMITERS = ("\t", ";", "|", ",", " ")
_ONE_COLUMN = "\x1f"
_DECLARATION = re.compile(r'"?sep=(.)"?[,;\t ]*\n', re.IGNORECASE)
# This much of each end of a file, and of each line, shows its delimiter.
_SAMPLE_LINES = 40
_SAMPLE_CHARACTERS = 400
# Blanks split every line that tabs do, and also find a number in a name such as "S&P 500".
_TAB_PREFERENCE = 3
_TWO_HALVES = re.compile(r"\d+ +[+-]?\d+")


def delimited_rows(text: str, options: TableOptions, suspicious: bool) -> tuple[list[Row], str]:
    """The rows that are not empty, and the delimiter."""
    delimiter = options.get("delimiter")
    if declared := _DECLARATION.match(text):
        delimiter = delimiter or declared[1]
        text = text[declared.end() - 1 :]
    delimiter = delimiter or _detect(text, options.get("decimal") == ",", suspicious)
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


def _detect(text: str, decimal_comma: bool, suspicious: bool) -> str:
    """The delimiter that makes the most lines into rows of numbers."""
    lines = [line[:_SAMPLE_CHARACTERS] for line in text.split("\n") if line.strip()]
    if len(lines) > 2 * _SAMPLE_LINES:
        lines = lines[:_SAMPLE_LINES] + lines[-_SAMPLE_LINES:]
    scores = {
        delimiter: sum(_is_data(line, delimiter) for line in lines)
        for delimiter in (*_DELIMITERS, _ONE_COLUMN)
    }
    if scores["\t"] * _TAB_PREFERENCE >= scores[" "] > 0:
        del scores[" "]
    if decimal_comma:
        scores[","] = scores.pop(",")  # The last of equals loses.
    elif scores[","] and (
        suspicious or any("," in line and not is_number(line.strip()) for line in lines)
    ):
        # "1,2" above "3" may be a row with a cell missing, and not one column of decimals.
        del scores[_ONE_COLUMN]
    return max(scores, key=scores.__getitem__) if any(scores.values()) else " "


def _is_data(line: str, delimiter: str) -> bool:
    spaced = line.strip().replace("\t", " ") if delimiter == " " else line
    cells = next(csv.reader([spaced], delimiter=delimiter, skipinitialspace=True))
    cells = [cell.strip() for cell in cells]
    if delimiter == _ONE_COLUMN:
        return len(cells) == 1 and is_number(cells[0])
    # A cell that ends in a delimiter was cut at the padding after it.
    padded = delimiter.isspace() and any(cell.endswith((",", ";")) for cell in cells[:-1])
    if delimiter == " ":
        numeric = 2 * sum(map(is_number, cells[1:])) >= len(cells) - 1
    else:
        numeric = any(map(is_number, cells))
    # Cut at its decimal commas, "0,5 1,5" leaves "5 1".
    torn = any(_TWO_HALVES.fullmatch(cell) and not is_number(cell) for cell in cells[1:-1])
    return len(cells) > 1 and numeric and not padded and not torn
