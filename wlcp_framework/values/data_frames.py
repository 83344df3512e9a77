"""A table of an answer, as pandas holds it."""

from collections.abc import Hashable, Mapping, Sequence
from typing import Any, NamedTuple

from wlcp_framework.values.errors import MissingExtraError


class Frame(NamedTuple):
    """Columns of one length. With no `labels`, the rows are counted from 0."""

    heading: str
    labels: Sequence[Hashable] | None
    columns: Mapping[str, Any]


def as_data_frame(table: Frame, status: str) -> Any:
    """Numbers that are no answer must not pass for one, so they come with a column "status"."""
    try:
        import pandas
    except ImportError as error:
        raise MissingExtraError("to_frame needs pandas: pip install pandas") from error
    index = None if table.labels is None else pandas.Index(list(table.labels))
    frame = pandas.DataFrame(dict(table.columns), index=index, copy=True)
    frame = frame.rename_axis(table.heading) if frame.index.nlevels == 1 else frame
    return frame if status == "solved" else frame.assign(status=str(status))
