"""Write a file whole or not at all."""

import os
import secrets
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from pathlib import Path
from typing import TypeAlias

from wlcp_framework.values.errors import InputError

PathLike: TypeAlias = "str | os.PathLike[str]"


def writable_target(path: PathLike) -> Path:
    """The file that writing to `path` would replace, with links followed."""
    target = Path(os.path.realpath(path))
    if not target.parent.is_dir():
        raise InputError(f"cannot write {path}: there is no folder {target.parent}")
    if target.exists() and not target.is_file():
        kind = "a folder" if target.is_dir() else "not an ordinary file"
        raise InputError(f"cannot write {path}: it is {kind}")
    if not os.access(target.parent, os.W_OK):
        raise InputError(f"cannot write {path}: its folder is read-only")
    if target.exists() and not os.access(target, os.W_OK):
        raise InputError(f"cannot write {path}: it is read-only")
    return target


@contextmanager
def replacing(path: PathLike) -> Iterator[Path]:
    """Yield a temporary path, with the same extension, that replaces `path` on success."""
    target = writable_target(path)
    temporary = target.with_name(f".wlcp-{secrets.token_hex(8)}{Path(path).suffix}")
    mode = target.stat().st_mode & 0o7777 if target.exists() else None
    try:
        # What replaces a file is private until it is whole, and then gets that file's mode.
        temporary.touch(0o666 if mode is None else 0o600, exist_ok=False)
        yield temporary
        # Without this a power cut could leave the new name on an empty file.
        with temporary.open("rb+") as file:
            os.fsync(file.fileno())
        if mode is not None:
            with suppress(OSError):  # Some file systems have no modes.
                temporary.chmod(mode)
        temporary.replace(target)
    except OSError as error:  # It names the temporary file, or none.
        raise OSError(error.errno, error.strerror or str(error), os.fspath(path)) from error
    finally:
        temporary.unlink(missing_ok=True)
