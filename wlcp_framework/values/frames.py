"""An answer as tables: for pandas, and for a notebook."""

from collections.abc import Sequence
from html import escape
from typing import Any

from wlcp_framework.values.data_frames import Frame, as_data_frame
from wlcp_framework.values.errors import InputError
from wlcp_framework.values.result import Result

_ROWS_SHOWN = 30


class Tabular:
    """The base of a model's answer, which gives its tables in `_frames`."""

    __slots__ = ()

    result: Result

    def _frames(self) -> dict[str, Frame]:
        raise NotImplementedError

    def to_frame(self, table: str | None = None) -> Any:
        """One of the answer's tables as a pandas DataFrame; by default the first.

        Numbers that are no answer must not pass for one, so they come with a column "status".
        """
        frames = self._frames()
        if table is not None and table not in frames:
            raise InputError(f"table must be one of {', '.join(frames)}, not {table!r:.60}")
        return as_data_frame(frames[table or next(iter(frames))], self.result.status)

    def _repr_html_(self) -> str:
        result = self.result
        summary = f"{type(self).__name__}: {result.status}, error {result.error:.1e}"
        summary += "" if result.solved else f". {result.message}"
        tables = "".join(map(_html, self._frames().values()))
        # The classes keep a notebook from typesetting what stands between two dollar signs.
        return f'<div class="tex2jax_ignore mathjax_ignore"><p>{escape(summary)}</p>{tables}</div>'


def _html(frame: Frame) -> str:
    count = len(next(iter(frame.columns.values())))
    labels = range(count) if frame.labels is None else frame.labels
    rows = [
        _cells("th", [str(labels[k])]) + _cells("td", [v[k] for v in frame.columns.values()])
        for k in range(min(count, _ROWS_SHOWN))
    ]
    if count > _ROWS_SHOWN:
        rows.append(_cells("td", [f"and {count - _ROWS_SHOWN} more"]))
    head = _cells("th", [frame.heading, *frame.columns])
    body = "</tr><tr>".join(rows)
    table = f"<table><thead><tr>{head}</tr></thead><tbody><tr>{body}</tr></tbody></table>"
    return table if count else ""


def _cells(tag: str, values: Sequence[Any]) -> str:
    texts = (f"{value:.6g}" if isinstance(value, float) else str(value) for value in values)
    return "".join(f"<{tag}>{escape(text)}</{tag}>" for text in texts)
