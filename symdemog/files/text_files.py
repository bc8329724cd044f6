"""Read a text file, whatever wrote it."""

from __future__ import annotations

import codecs
import re
import sys
import warnings
from collections.abc import Iterator
from contextlib import contextmanager
from contextvars import ContextVar
from pathlib import Path

from symdemog.errors import ModelError

MAX_BYTES = 5_000_000
_NOT_TEXT = {
    b"%PDF-": "a PDF",
    b"PK\3\4": "a Word document or an archive",
    b"\x89PNG": "a picture",
    b"\xff\xd8\xff": "a picture",
}
_MARKS = (
    (codecs.BOM_UTF8, "utf-8"),
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
)


_upload: ContextVar[tuple[Path, bytes] | None] = ContextVar("upload", default=None)


@contextmanager
def only_the_upload(path: Path, data: bytes) -> Iterator[None]:
    """Within this block `path` holds `data`, and no file of the machine can be read."""
    token = _upload.set((path, data))
    try:
        yield
    finally:
        _upload.reset(token)


def check_other_files_allowed(name: object) -> None:
    if _upload.get() is not None:
        raise ModelError(
            f"The page reads only what it is given, and so not {name}. Drop that file in, or use the command line."
        )


def read_bytes(path: Path) -> bytes:
    if (upload := _upload.get()) is not None and path == upload[0]:
        return upload[1]
    check_other_files_allowed(path)
    try:
        with path.open("rb") as stream:
            data = stream.read(MAX_BYTES + 1)
    except (OSError, ValueError) as error:
        raise ModelError(f"Cannot read {path}: {getattr(error, 'strerror', error)}.")._naming(path) from None
    if len(data) > MAX_BYTES:
        raise ModelError(f"{path} is larger than {MAX_BYTES // 10**6} MB.")._naming(path)
    return data


def _marked_encoding(data: bytes) -> str | None:
    """UTF-16 without a byte-order mark shows itself by the zero that comes with each ASCII character."""
    halves = {"utf-16-be": data[::2], "utf-16-le": data[1::2]}
    bare = (name for name, half in halves.items() if 2 * half.count(0) > len(half) and half.count(0) == data.count(0))
    return next((name for mark, name in _MARKS if data.startswith(mark)), None) or next(bare, None)


def _legacy(path: Path | str, data: bytes, line: int) -> str:
    """Western text has its accents among plain letters, but another alphabet would come out as a run of them."""
    text = data.decode("cp1252", errors="replace")
    if re.search(r"[À-ÿ]{3}|[¡-¿ÃÂ][¡-¿]|[\ufffd\0]", text):
        raise ModelError(
            f"{path}, line {line}: the text is not in UTF-8. Name its code page with --encoding, as in cp1251."
        )._naming(path)
    words = ", ".join(list(dict.fromkeys(re.findall(r"\w*[^\0-\x7f]\w*", text)))[:3])
    warnings.warn(f"{path} is not in UTF-8, so it was read as Windows-1252 ({words}).", stacklevel=2)
    return text


def read_text(path: Path, encoding: str | None = None, legacy: bool = False) -> str:
    """With `legacy`, text that is not Unicode is read as Western European, with a warning."""
    return _decoded(read_bytes(path), path, encoding, legacy)


def read_standard_input(encoding: str | None) -> str:
    """It is read as a file is, whatever the locale."""
    stream = getattr(sys.stdin, "buffer", sys.stdin)
    if stream is None:
        raise ModelError("Standard input is closed. Give the model as text, or name its file.")
    data = stream.read(MAX_BYTES + 1)
    if len(data) > MAX_BYTES:
        raise ModelError(f"Standard input is larger than {MAX_BYTES // 10**6} MB.")
    return data if isinstance(data, str) else _decoded(data, "Standard input", encoding, True)


def _decoded(data: bytes, path: Path | str, encoding: str | None, legacy: bool) -> str:
    if kind := next((name for mark, name in _NOT_TEXT.items() if data.startswith(mark)), None):
        raise ModelError(f"{path} is {kind}, which cannot be read. Give its source, or copy out the text.")._naming(
            path
        )
    chosen = _marked_encoding(data) or encoding
    try:
        text = data.decode(chosen or "utf-8")
    except UnicodeError as error:
        line = data[: getattr(error, "start", 0)].count(b"\n") + 1
        if chosen or not legacy:
            raise ModelError(f"{path}, line {line}: the text is not in {chosen or 'UTF-8'}. Save it as UTF-8.")._naming(
                path
            ) from None
        text = _legacy(path, data, line)
    except (LookupError, ValueError, TypeError):
        raise ModelError(f"There is no encoding called {chosen!r}.") from None
    if "\0" in text:
        raise ModelError(f"{path} is not text in UTF-8. Save it as UTF-8.")._naming(path)
    return re.sub(r"\r+\n|\r", "\n", text).lstrip("\ufeff").removesuffix("\x1a")
