"""The one place where riskmon writes a user's file."""

import os
import shutil
from collections.abc import Iterable
from pathlib import Path

from riskmon.model.errors import InputError


def check_target(path: Path, sources: Iterable[Path], overwrite: bool) -> None:
    """Refuses before any long work is done. Raises InputError."""
    if not os.path.isfile(path):  # noqa: PTH113 (it also bears with a name that is too long)
        return
    if any(source.exists() and path.samefile(source) for source in sources):
        raise InputError(f"{path}: this is the file being read; write to another")
    if not overwrite:
        raise _exists(path)


def save(path: Path, content: bytes, overwrite: bool) -> None:
    """A write that fails leaves no half of a file, and keeps the old one. Raises InputError."""
    try:
        if path.exists() and not path.is_file():
            path.write_bytes(content)  # such as /dev/stdout
        elif overwrite and path.exists():
            target = path.resolve()
            draft = target.with_name(f".riskmon-{os.getpid()}.tmp")
            _create(draft, content)
            shutil.copymode(target, draft)
            draft.replace(target)
        else:
            _create(path, content)
    except FileExistsError:
        raise _exists(path) from None
    except OSError as error:
        raise InputError(f"{path}: cannot write the file: {error.strerror}") from None


def _create(path: Path, content: bytes) -> None:
    file = path.open("xb")
    try:
        with file:
            file.write(content)
    except OSError:
        path.unlink()
        raise


def _exists(path: Path) -> InputError:
    return InputError(f"{path}: the file exists; give --force to overwrite it")
