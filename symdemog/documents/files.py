"""Write a file whole or not at all."""

from __future__ import annotations

import os
import secrets
import shutil
from pathlib import Path

from symdemog.errors import ModelError

_FORMATS = {".tex": "latex", ".json": "json", ".txt": "text"}


def format_for(path: Path, format: str | None) -> str:
    """The format that was asked for, or else the one that the file's ending implies."""
    if format is None and path.suffix.lower() not in _FORMATS:
        raise ModelError(
            f"Cannot tell the format from '{path.name}'. End the name in .tex, .txt or .json, or give one."
        )
    return format or _FORMATS[path.suffix.lower()]


def check_writable(path: Path) -> None:
    if path.is_dir() or not path.parent.is_dir():
        problem = "it is a folder" if path.is_dir() else f"there is no folder {path.parent}"
        raise ModelError(f"Cannot write {path}: {problem}.")


def write(path: Path, text: str) -> None:
    check_writable(path)
    try:
        if path.exists() and not path.is_file():  # a pipe or a device cannot be replaced
            path.write_text(text, encoding="utf-8")
            return
        target = path.resolve()
        draft = target.with_name(f".symdemog-{secrets.token_hex(4)}")
        try:
            draft.write_text(text, encoding="utf-8")
            if target.exists():
                shutil.copymode(target, draft)
            os.replace(draft, target)
        finally:
            draft.unlink(missing_ok=True)
    except OSError as error:
        raise ModelError(f"Cannot write {path}: {error.strerror}.") from None
