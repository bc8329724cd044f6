"""Read a text file, whatever wrote it, and find its displayed mathematics."""

from __future__ import annotations

import codecs
import re
from collections.abc import Iterator
from pathlib import Path

from symdemog.errors import ModelError

_MAX_BYTES = 20_000_000
_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
)
_DISPLAY = re.compile(
    r"\$\$(.*?)\$\$|(?<!\\)\\\[(.*?)\\\]|\\begin\{((?:equation|align|alignat|eqnarray|gather|multline|displaymath)\*?)\}(.*?)\\end\{\3\}|^```math\n(.*?)^```",
    re.DOTALL | re.MULTILINE,
)
_MACRO = re.compile(r"\\(?:newcommand|renewcommand|def)\s*\{?(\\[A-Za-z]+)\}?\s*\{((?:[^{}#\n]|\{[^{}#\n]*\})*)\}")


def read_text(path: Path) -> str:
    try:
        with path.open("rb") as stream:
            data = stream.read(_MAX_BYTES + 1)
    except OSError as error:
        raise ModelError(f"Cannot read {path}: {error.strerror}.") from None
    if len(data) > _MAX_BYTES:
        raise ModelError(f"{path} is larger than {_MAX_BYTES // 10**6} MB.")
    encoding = next((name for mark, name in _MARKS if data.startswith(mark)), "utf-8-sig")
    try:
        text = data.decode(encoding)
    except UnicodeDecodeError as error:
        line = data[: error.start].count(b"\n") + 1
        raise ModelError(f"{path}, line {line}: the text is not in UTF-8. Save it as UTF-8.") from None
    if "\0" in text:
        raise ModelError(f"{path} is not text in UTF-8. Save it as UTF-8.")
    return re.sub(r"\r\n?", "\n", text).removesuffix("\x1a")


def displays(text: str, latex: bool) -> Iterator[tuple[int, str]]:
    """The first line and the text of each, with macros that take no argument written out."""
    hidden = r"(?<!\\)%.*" if latex else r"(?ms)^```(?!math).*?^```|<!--.*?-->"
    text = re.sub(hidden, lambda found: "\n" * found[0].count("\n"), text)
    macros = dict(_MACRO.findall(text))
    for found in _DISPLAY.finditer(text):
        group = next(n for n in (1, 2, 4, 5) if found[n] is not None)
        body = re.sub(
            r"\\[A-Za-z]+", lambda name: f"{macros[name[0]]} " if name[0] in macros else name[0], found[group]
        )
        yield text.count("\n", 0, found.start(group)) + 1, re.sub(r" +(?=[_^])", "", body)
