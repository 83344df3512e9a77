"""Bytes, text and archives from a file that may be damaged or may lie about its size."""

import gzip
import io
import logging
import os
import zipfile
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path

import numpy as np

from wlcp_framework.files.atomic import PathLike
from wlcp_framework.values.errors import InputError, InputTypeError, MissingExtraError
from wlcp_framework.values.memory import require_memory

LOG = logging.getLogger("wlcp_framework.files")
"""Warns of each part of a file that is left out, and at level INFO names what is used."""

ZIP_MARK = b"PK\x03\x04"
# A short number in a text file becomes a Python string, a float and a list entry for each.
BYTES_PER_CHARACTER = 16
# The file's bytes, the array made of them, and the problem's own copy.
COPIES_OF_BINARY = 3
NOT_NUMERIC = "a cell array, text or an object"

_GZIP_MARK = b"\x1f\x8b"
_CHUNK = 2**24


@contextmanager
def reading(path: PathLike) -> Iterator[None]:
    """Put the file's name before any complaint about its content."""
    try:
        yield
    except (InputError, InputTypeError) as error:
        raise type(error)(f"{os.fspath(path)}: {error}") from error


@contextmanager
def decoding(kind: str) -> Iterator[None]:
    """Report whatever a parser raises as damage: on bad bytes, parsers raise almost anything."""
    try:
        with np.errstate(all="ignore"):
            yield
    except (InputError, InputTypeError, MissingExtraError):
        raise
    except Exception as error:
        cause = str(error) or type(error).__name__
        raise InputError(f"it is damaged, or is not {kind} ({cause:.200})") from error


def read_file(path: PathLike) -> tuple[bytes, str]:
    """A whole file or pipe and its extension, both without any gzip around them."""
    with open(os.fspath(path), "rb") as file:
        require_memory(COPIES_OF_BINARY * os.fstat(file.fileno()).st_size, "the file")
        content = _read_stream(file)
    if content.startswith(_GZIP_MARK):
        with decoding("a gzip file"):
            content = _read_stream(gzip.GzipFile(fileobj=io.BytesIO(content)))
    if not content:
        raise InputError("the file is empty")
    return content, Path(os.fspath(path).lower().removesuffix(".gz")).suffix


def _read_stream(stream: io.BufferedIOBase) -> bytes:
    """All of a stream whose length is not known beforehand."""
    content = io.BytesIO()
    while chunk := stream.read(_CHUNK):
        require_memory(COPIES_OF_BINARY * (content.tell() + len(chunk)), "the content")
        content.write(chunk)
    return content.getvalue()


def open_archive(content: bytes, expansion: int) -> zipfile.ZipFile:
    """A zip archive whose members fit in memory, at `expansion` bytes for each of theirs."""
    archive = zipfile.ZipFile(io.BytesIO(content))
    unpacked = sum(member.file_size for member in archive.infolist())
    require_memory(expansion * unpacked, "the unpacked content")
    return archive


def is_workbook(content: bytes) -> bool:
    """Whether a file is an xlsx workbook, whatever it is called."""
    return content.startswith(ZIP_MARK) and b"xl/workbook.xml" in content


def decode(content: bytes) -> str:
    """Text in UTF-8, UTF-16 with its mark or Windows-1252, with every line ending made "\\n"."""
    from ftfy import guess_bytes

    require_memory(BYTES_PER_CHARACTER * len(content), "the text")
    with decoding("text"):
        text, _ = guess_bytes(content)
    if "\0" in text:
        raise InputError(
            "it holds zero bytes, so it is not text; if it should be, save it as UTF-8"
        )
    # Ctrl-Z ends a file from DOS.
    return io.StringIO(text, newline=None).read().lstrip("\ufeff").rstrip("\x1a")
