"""What the page sends, and the events that it gets back. This module must not import SymPy."""

from __future__ import annotations

import base64
import json
import re
from collections.abc import Callable
from dataclasses import dataclass
from pathlib import Path, PureWindowsPath
from typing import Any

from symdemog.errors import ModelError
from symdemog.files.text_files import MAX_BYTES
from symdemog.runtime import DEFAULT_SECONDS

# Its "kind" tells the page what to do with the rest.
Event = dict[str, Any]
Send = Callable[[Event], object]

MALFORMED = "This is not what the page sends. Reload the page."
TOO_LARGE = f"This is larger than {MAX_BYTES // 10**6} MB. Give only the part that holds the model or the working."
_MAX_FIELDS, _MAX_FIELD, _MAX_BUDGET = 2_000, 10_000, 600


@dataclass(frozen=True)
class Order:
    """The `fields` of a form, each as it was typed. An uploaded `file` takes the place of the `text`."""

    text: str
    fields: dict[str, str]
    file: Path | None = None
    data: bytes = b""

    def get(self, name: str) -> str | None:
        """Messages quote a value for the shell, and it may have been copied with its quotation marks."""
        text = self.fields.get(name, "").strip()
        quoted = None if name == "title" else re.fullmatch(r"'([^']+)'|\"([^\"]+)\"", text)
        return (quoted[1] or quoted[2]) if quoted else text or None

    def several(self, name: str) -> list[str]:
        """A semicolon does what repeating an option does on the command line."""
        return [part.strip() for part in (self.get(name) or "").split(";") if part.strip()]

    def under(self, prefix: str) -> dict[str, str]:
        """The fields such as value:r that are filled in, by the rest of their names."""
        filled = {name: text for name in self.fields if (text := self.get(name))}
        return {name.removeprefix(prefix): text for name, text in filled.items() if name.startswith(prefix)}

    def whole_number(self, name: str) -> int | None:
        if (text := self.get(name)) is not None and not (text.isdecimal() and len(text) < 10):
            raise ModelError(f"'{name}' takes a whole number, not {text[:40]!r}.")
        return None if text is None else int(text)

    @property
    def budget(self) -> float:
        seconds = self.whole_number("budget")
        if seconds is not None and not 0 < seconds <= _MAX_BUDGET:
            raise ModelError(f"The budget is from 1 to {_MAX_BUDGET} seconds. For a longer one, use the command line.")
        return seconds or DEFAULT_SECONDS


def _upload(file: Any) -> tuple[Path, bytes]:
    """Only the last part of its name is kept, for its ending and for messages."""
    name = "".join(c for c in PureWindowsPath(file["name"]).name if c.isprintable())[-200:]
    return Path(name or "upload"), base64.b64decode(file["data"], validate=True)


def read_order(body: bytes) -> Order:
    try:
        sent = json.loads(body)
        fields = {name: "" + value for name, value in sent["fields"].items()}
        file, data = _upload(sent["file"]) if sent.get("file") else (None, b"")
    except (ValueError, TypeError, KeyError, AttributeError, RecursionError):
        raise ModelError(MALFORMED) from None
    text = fields.pop("text", "").encode(errors="replace")
    if max(len(text), len(data)) > MAX_BYTES:
        raise ModelError(TOO_LARGE)
    if len(fields) > _MAX_FIELDS or any(len(name) + len(value) > _MAX_FIELD for name, value in fields.items()):
        raise ModelError(f"An option may have {_MAX_FIELD:,} characters, and there may be {_MAX_FIELDS:,} of them.")
    return Order(text.decode().replace("\r\n", "\n"), fields, file, data)


def failure(text: str) -> Event:
    return {"kind": "error", "text": text}
