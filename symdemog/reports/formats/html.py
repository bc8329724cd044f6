"""A page as one HTML file. Formulas are MathML and pictures are embedded, so it needs no script and no network."""

from __future__ import annotations

import re
from collections.abc import Callable, Sequence
from functools import reduce
from html import escape
from html import unescape as resolved
from importlib.resources import files
from itertools import pairwise
from xml.etree.ElementTree import Element, tostring

from symdemog.notation.letters import unescape
from symdemog.notation.printing.prose import Line
from symdemog.reports.formats.page import Block, Display, Heading, Paragraph, Picture, Table, aligned

_BODY_STYLE = "body { margin: 2rem auto; padding: 0 1rem; max-width: 48rem; color: #111; background: white; }"
# Text without braces, and then with groups in groups, as deep as `escape` nests them.
_BALANCED = reduce(lambda inner, _: rf"(?:\\.|[^{{}}\\]|\{{{inner}\}})*", range(5), r"(?:\\.|[^{}\\])*")
_TEXT = re.compile(rf"\\text\{{({_BALANCED})\}}")
_BREAKS = ("=", "≈", "+", "−", "<", ">", "≤", "≥", ",")
_INLINE_LIMIT = 160


def _elements(source: str) -> list[Element]:
    """Text is kept from the converter, which would let markup in it through."""
    from latex2mathml.converter import convert_to_element

    source = re.sub(
        r"'+(?=\()", lambda primes: rf"\text{{{'′' * len(primes[0])}}}", source
    )  # the glyph is already raised
    texts = [unescape(text).replace(" ", "\xa0") for text in _TEXT.findall(source)]
    source = re.sub(r"\\allowbreak|(?<=\\\\)\[[\d.]+ex\]", " ", _TEXT.sub(r"\\text{x}", source))
    source = re.sub(
        r"\\begin\{pmatrix\}(.*?)\\end\{pmatrix\}", r"\\left(\\begin{matrix}\1\\end{matrix}\\right)", source
    )
    root = convert_to_element(re.sub(r"\\begin\{cases\}.*\\end\{cases\}", r"{\g<0>}", source))
    for element in root.iter():
        element.text = element.text and resolved(element.text)
        if element.tag == "mtext" and element.text == "x":
            element.text = texts.pop(0)
        if element.tag == "mo" and element.text in ("*", "/"):
            element.attrib |= {"lspace": "0", "rspace": "0"}
        if element.tag == "mi" and (element.text or "A") in "ΓΔΘΛΞΠΣΦΨΩ":
            element.set("mathvariant", "normal")
    for row in list(root.iter("mrow")):
        for place, (before, element) in reversed(list(enumerate(pairwise(list(row)), 1))):
            if element.tag == "mi" and len(element.text or "") > 1 and (before.tag != "mo" or before.text == ")"):
                row.insert(place, Element("mspace", width="0.17em"))  # TeX parts a function's name from its factor
    return list(root[0])


def mathml(source: str, display: bool = False) -> str:
    """Browsers do not break a formula, so it is cut after each sign that stands outside all brackets."""
    runs, depth, previous = [""], 0, None
    for element in _elements(source):
        sign = element.text if element.tag == "mo" else None
        depth += (sign == "(") - (sign == ")")
        breaks = sign in _BREAKS and depth == 0 and previous not in (None, *_BREAKS) and (display or len(source) > 30)
        if sign in _BREAKS:
            element.set("form", "prefix" if sign == "−" and previous in (None, "(", *_BREAKS) else "infix")
        runs[-1] += tostring(element, encoding="unicode") + ("<mspace></mspace>" if breaks else "")
        previous = sign or ""
        if breaks:
            runs.append("")
    opening = '<math displaystyle="true">' if display else "<math>"
    return "<wbr>".join(f"{opening}{run}</math>" for run in runs if run)


def _closed(source: str, stop: str) -> str:
    return mathml(rf"{source}\text{{{stop}}}" if stop else source, True)


def _source(latex: str) -> str:
    """The attribute from which a formula is copied."""
    plain = re.sub(r"\\allowbreak\s*", "", latex)
    return f'data-latex="{escape(plain)}"'


def _formula(latex: str) -> str:
    return f"<span {_source(latex)}>{mathml(latex)}</span>"


def _number(display: Display) -> str:
    return f'<span class="number">({display.number})</span>' if display.number else ""


def _displayed(displays: list[Display]) -> str:
    if not (sides := aligned(displays)):
        return "".join(
            f'<div class="display">{_number(d)}<span {_source(d.source)}>{_closed(d.source, d.stop)}</span></div>'
            for d in displays
        )
    rows = (
        f"<span></span><span {_source(own.source)}>{mathml(left, True)}</span>"
        f'<span class="right" {_source(own.source)}>'
        f"{_closed('{} = ' + right.removesuffix(own.stop), own.stop)}</span><span>{_number(own)}</span>"
        for (left, right), own in zip(sides, displays, strict=True)
    )
    return f'<div class="display aligned">{"".join(rows)}</div>'


def _inline(line: Line) -> str:
    text, lifted = "", False
    for piece, is_formula in line.pieces:
        if is_formula and len(piece) > _INLINE_LIMIT:
            text += _displayed([Display(piece, "", None)])
        else:
            text += _formula(piece) if is_formula else escape(piece.lstrip(".,") if lifted else piece)
        lifted = is_formula and len(piece) > _INLINE_LIMIT
    return text


def _block(block: Block, link: Callable[[Picture], str]) -> str:
    if isinstance(block, Heading):
        return f"<h{block.level}>{escape(block.text)}</h{block.level}>"
    if isinstance(block, Paragraph):
        parts = [f"<strong>{_inline(block.opening)}</strong>"] if block.opening else []
        parts += [_inline(line) + _displayed(displays) for line, displays in block.passages()]
        return '<div class="paragraph">' + "\n".join(parts) + "</div>"
    if isinstance(block, Table):
        tags = ["th", *["td"] * (len(block.rows) - 1)]
        rows = (
            "".join(f"<{tag}>{_inline(cell)}</{tag}>" for cell in row)
            for tag, row in zip(tags, block.rows, strict=True)
        )
        return "<table>" + "".join(f"<tr>{row}</tr>" for row in rows) + "</table>"
    caption = escape(block.caption)
    return f'<figure><img src="{link(block)}" alt="{caption}"><figcaption>{caption}</figcaption></figure>'


def markup(blocks: Sequence[Block], link: Callable[[Picture], str]) -> str:
    """It is styled by solution.css, inside an element of the class symdemog."""
    return "\n".join(_block(block, link) for block in blocks)


def as_html(blocks: Sequence[Block], link: Callable[[Picture], str], fragment: bool) -> str:
    body = f'<article class="symdemog">\n{markup(blocks, link)}\n</article>\n'
    style = files("symdemog.reports.formats").joinpath("solution.css").read_text("utf-8")
    if fragment:
        return f"<style>\n{style}</style>\n{body}"
    title = next((block.text for block in blocks if isinstance(block, Heading)), "Worked solution")
    return (
        '<!DOCTYPE html>\n<html lang="en">\n<head>\n<meta charset="utf-8">\n'
        '<meta name="viewport" content="width=device-width, initial-scale=1">\n'
        f"<title>{escape(title)}</title>\n<style>\n{_BODY_STYLE}\n{style}</style>\n</head>\n<body>\n{body}</body>\n</html>\n"
    )
