"""The folder that a piece of work writes into."""

from pathlib import Path

from wlcp_framework.files.atomic import PathLike, replacing, writable_target
from wlcp_framework.values.errors import InputError


def output_folder(path: PathLike) -> Path:
    """Make the folder if need be, and check before any long work that it can be written."""
    folder = Path(path)
    if folder.exists() and not folder.is_dir():
        raise InputError(f"cannot write into {folder}: it is not a folder")
    folder.mkdir(parents=True, exist_ok=True)
    writable_target(folder / "a file")
    return folder


def write_text(path: Path, text: str) -> None:
    """Write UTF-8, whole or not at all."""
    with replacing(path) as temporary:
        temporary.write_text(text, encoding="utf-8", errors="backslashreplace")
