"""Writing a file so that it is either whole or untouched."""

from __future__ import annotations

import contextlib
import os
import shutil
import uuid
from pathlib import Path

from sfcmatrix._errors import InputError
from sfcmatrix._files.text import as_path


def write_atomically(path: str | os.PathLike[str], content: str | bytes) -> None:
    """Write beside ``path`` and rename. Text is UTF-8."""
    data = content.encode(errors="replace") if isinstance(content, str) else content
    file = as_path(path)
    target = Path(os.path.realpath(file))
    draft = target.parent / f".{uuid.uuid4().hex}.tmp"
    try:
        if target.is_dir():
            raise InputError(f"cannot write {path}: it is a folder")
        if file.exists() and not target.is_file():
            # Renaming over a pipe or a device would replace it.
            file.write_bytes(data)
            return
        if not target.parent.is_dir():
            raise InputError(f"cannot write {path}: there is no folder {Path(path).parent}")
        draft.write_bytes(data)
        if target.exists():
            shutil.copymode(target, draft)
        draft.replace(target)
    except OSError as error:
        advice = ". If it is open in another program, close it" if isinstance(error, PermissionError) else ""
        raise InputError(f"cannot write {path}: {error.strerror or error}{advice}") from None
    finally:
        with contextlib.suppress(OSError):
            draft.unlink()
