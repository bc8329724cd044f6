"""The spellings of a symbol. `\\mu_{F}`, `μ_F` and `mu_F` all name `mu_F`."""

from __future__ import annotations

import re
import unicodedata

GREEK = {
    (name if letter.islower() else name.capitalize()): letter
    for letter in "αβγδεζηθικλμνξπρστυφχψωΓΔΘΛΞΠΣΦΨΩ"
    for name in [unicodedata.name(letter).split()[-1].lower().replace("lamda", "lambda")]
}
GREEK_NAMES = {letter: name for name, letter in GREEK.items()} | {"µ": "mu", "ϵ": "epsilon", "ϕ": "phi", "ϑ": "theta"}
GREEK_VARIANTS = {"varepsilon": "epsilon", "varphi": "phi", "vartheta": "theta", "lamda": "lambda"}
SUBSCRIPTS = dict(zip("₀₁₂₃₄₅₆₇₈₉ₜₙ₊₋", "0123456789tn+-", strict=True))
SUPERSCRIPTS = dict(zip("⁰¹²³⁴⁵⁶⁷⁸⁹⁻⁺", "0123456789-+", strict=True))

_ESCAPES = {c: "\\" + c for c in "#$%&_{}"} | {
    "\\": r"\textbackslash{}",
    "^": r"\textasciicircum{}",
    "~": r"\textasciitilde{}",
    "<": r"\textless{}",
    ">": r"\textgreater{}",
    "|": r"\textbar{}",
    "—": "---",
    "‘": "{`}",
    "’": "{'}",
    "`": r"\`{}",
    "“": "``",
    "”": "''",
    "…": r"\dots{}",
    "×": r"$\times$",
    "≤": r"$\le$",
    "≥": r"$\ge$",
    "°": r"\textdegree{}",
    "£": r"\pounds{}",
    "€": r"\texteuro{}",
    "–": "--",
    "−": "$-$",
    "±": r"$\pm$",
}
_LETTERS = {"ß": "ss", "æ": "ae", "Æ": "AE", "œ": "oe", "Œ": "OE", "ø": "o", "Ø": "O", "ł": "l", "Ł": "L", "ı": "i"}
_ESCAPES |= {letter: rf"\{name}{{}}" for letter, name in _LETTERS.items()}
_ESCAPES |= {c: f"${way}{{{table[c]}}}$" for way, table in (("_", SUBSCRIPTS), ("^", SUPERSCRIPTS)) for c in table}
_ACCENTS = dict(
    zip("\u0300\u0301\u0302\u0303\u0304\u0306\u0307\u0308\u030a\u030b\u030c\u0327", "`'^~=u.\"rHvc", strict=True)
)


def escape(text: str) -> str:
    """Text that LaTeX prints as it is. A character that pdfLaTeX may lack is shown by its code point."""

    def one(character: str) -> str:
        if character in GREEK_NAMES:
            return rf"\ensuremath{{\{GREEK_NAMES[character]}}}"
        if character in _ESCAPES:
            return _ESCAPES[character]
        letter, *accents = list(unicodedata.normalize("NFD", character))
        if letter.isascii() and letter.isalpha() and len(accents) == 1 and accents[0] in _ACCENTS:
            return f"\\{_ACCENTS[accents[0]]}{{{letter}}}"
        return character if " " <= character <= "~" else " " if character.isspace() else f"U+{ord(character):04X}"

    return "-{}".join("".join(map(one, part)) for part in re.split("-(?=-)", unicodedata.normalize("NFC", text)))


def unescape(source: str) -> str:
    """The text that `escape` was given, up to its spaces and the spelling of Greek letters."""
    meanings = {code: character for character, code in _ESCAPES.items()} | {"-{}": "-"}
    meanings |= {rf"\ensuremath{{\{name}}}": letter for name, letter in GREEK.items()}
    accents = {code: accent for accent, code in _ACCENTS.items()}

    def meaning(found: re.Match[str]) -> str:
        return meanings.get(found[0]) or (chr(int(found[3], 16)) if found[3] else found[2] + accents[found[1]])

    known = "|".join(map(re.escape, sorted(meanings, key=len, reverse=True)))
    pattern = rf"{known}|\\([{re.escape(''.join(accents))}])\{{([A-Za-z])\}}|U\+([0-9A-F]{{4,5}})"
    return unicodedata.normalize("NFC", re.sub(pattern, meaning, source))


def _parts(name: str) -> tuple[str, str, bool]:
    """The stem, the subscript, and whether there is a star."""
    starred = name.endswith("*") and len(name) > 1
    name = name[:-1] if starred else name
    found = re.fullmatch(r"([^_]+)_\{?(.+?)\}?|(\D+)(\d+)", name, re.DOTALL)
    stem, index = (name, "") if found is None else (found[1] or found[3], found[2] or found[4])
    return stem, index, starred


def _word(word: str) -> str:
    word = GREEK_NAMES.get(word) or GREEK_VARIANTS.get(word.lstrip("\\"), word)
    if word.lstrip("\\") in GREEK:
        return "\\" + word.lstrip("\\")
    if re.fullmatch(r"(?:[A-Za-z]?[0-9]*[,+-])*(?:[A-Za-z]?[0-9]+|[A-Za-z])", word):
        return word
    return rf"\mathrm{{{word}}}" if word.isascii() and word.isalnum() else rf"\text{{{escape(word)}}}"


def symbol_latex(name: str) -> str:
    stem, index, starred = _parts(name)
    return _word(stem) + (f"_{{{_word(index)}}}" if index else "") + ("^{*}" if starred else "")


def symbol_text(name: str) -> str:
    stem, index, starred = _parts(name)
    stem = GREEK.get(GREEK_VARIANTS.get(stem, stem), stem)
    if index.isdigit() and index.isascii():
        index = index.translate(str.maketrans("0123456789", "₀₁₂₃₄₅₆₇₈₉"))
    elif index:
        index = f"[{index}]" if index == "t" or "+" in index else f"_{GREEK.get(index, index)}"
    return "".join(c if c.isprintable() else " " for c in stem + index + ("*" if starred else ""))
