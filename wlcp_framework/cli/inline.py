"""Arguments that are either a file's name or the values themselves."""

import os

from wlcp_framework.files.tables.numerals import parse
from wlcp_framework.values.errors import InputError


def file_or_values(
    flag: str, text: str | None
) -> str | float | list[float] | dict[str, float] | None:
    """A file's name as it is; or "2", "1,2,3", "50%,30%,20%", "a=1,b=2" or "0,5;1,5" as values."""
    if text is None or os.path.exists(text):
        return text
    delimiter = ";" if ";" in text else ","
    parts = [part.rpartition("=") for part in text.strip().rstrip(delimiter).split(delimiter)]
    names = [name.strip() for name, _, _ in parts]
    cells = [cell.strip() for _, _, cell in parts]
    mark = "," if any("," in cell for cell in cells) else "."
    values = [value for cell in cells if (value := parse(cell, mark)) is not None]
    if (
        len(values) != len(cells)
        or any(names) != all(names)
        or (mark == "," and "." in "".join(cells))
    ):
        raise InputError(f"{flag}: {text!r:.80} is not a file, nor values such as 1,2,3 or a=1,b=2")
    # Beside 5%, a bare 0.03 is a fraction, but a bare 3 has probably lost its sign.
    bare = [value for cell, value in zip(cells, values, strict=True) if "%" not in cell]
    if len(bare) < len(values) and any(abs(value) > 1 for value in bare):
        raise InputError(f"{flag}: some values have a percent sign and others have none")
    if not any(names):
        return values if len(values) > 1 else values[0]
    if len(set(names)) < len(names):
        raise InputError(f"{flag}: a name appears twice in {text!r:.80}")
    return dict(zip(names, values, strict=True))
