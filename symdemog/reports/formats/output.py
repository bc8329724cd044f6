"""The files that a page becomes."""

from __future__ import annotations

import base64
import hashlib
import re
from collections.abc import Sequence
from functools import partial
from pathlib import Path

from symdemog.errors import ModelError
from symdemog.reports.formats import pdf
from symdemog.reports.formats.html import as_html
from symdemog.reports.formats.latex import as_latex
from symdemog.reports.formats.markdown import as_markdown
from symdemog.reports.formats.page import Block, Picture
from symdemog.reports.formats.text import as_text


def holds_pictures(format: str, path: Path | None) -> bool:
    """LaTeX needs a folder to keep them in."""
    beside = path is not None and (path.is_file() or not path.exists())
    return format in ("markdown", "html", "pdf") or (format == "latex" and beside)


def _stem(path: Path) -> str:
    """A name that TeX and Markdown take as it is, and that no other document's figures have."""
    plain = re.sub(r"[^A-Za-z0-9-]", "-", path.stem)[:80]
    return (
        plain if plain == path.stem else f"{plain}-{hashlib.sha256(path.stem.encode(errors='replace')).hexdigest()[:6]}"
    )


def embedded(picture: Picture, kind: str = "svg") -> str:
    media = "svg+xml" if kind == "svg" else kind
    return f"data:image/{media};base64,{base64.b64encode(picture.encoded(kind)).decode()}"


def contents(blocks: Sequence[Block], format: str, path: Path | None, fragment: bool = False) -> dict[Path, bytes]:
    """The pictures that need files of their own, and then the document."""
    pictures: dict[Path, bytes] = {}
    target = path or Path()

    def beside(picture: Picture) -> str:
        kind = "png" if format == "markdown" else "pdf"
        name = f"{_stem(target)}-figure-{len(pictures) + 1}.{kind}"
        pictures[target.with_name(name)] = picture.encoded(kind)
        return name

    if format == "pdf":
        if fragment:
            raise ModelError("A PDF is a whole document, and cannot be a fragment.")
        source = as_latex(blocks, beside, False)
        return {target: pdf.typeset(source, {file.name: data for file, data in pictures.items()})}
    if format == "latex":
        text = as_latex(blocks, beside, fragment)
    elif format == "markdown":
        text = as_markdown(blocks, beside if holds_pictures("latex", path) else partial(embedded, kind="png"))
    else:
        text = as_html(blocks, embedded, fragment) if format == "html" else as_text(blocks)
    return {**pictures, target: text.encode(errors="replace")}
