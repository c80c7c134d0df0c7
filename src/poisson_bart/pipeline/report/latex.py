"""Tables as LaTeX that pdflatex compiles with booktabs and graphicx, whatever text they hold."""

import re
import unicodedata
from collections.abc import Iterable

from .table import MISSING, SYMBOL, Table

_COMMANDS = {
    **{character: "\\" + character for character in "#$%&_{}"},
    **{character: f"{{{character}}}" for character in "[]*`"},
    "\\": r"\textbackslash{}", "^": r"\^{}", "~": r"\~{}", "<": r"\textless{}",
    ">": r"\textgreater{}", "|": r"\textbar{}", '"': "''", MISSING: "--", "\N{EM DASH}": "---",
    "ß": r"\ss{}", "ø": r"\o{}", "Ø": r"\O{}", "æ": r"\ae{}", "Æ": r"\AE{}", "ł": r"\l{}",
    "Ł": r"\L{}", "°": r"$^\circ$", "²": "$^2$", "³": "$^3$", "µ": r"$\mu$", "…": r"\ldots{}",
    "\N{MULTIPLICATION SIGN}": r"$\times$", "\N{RIGHT SINGLE QUOTATION MARK}": "'",
}  # fmt: skip
_COMBINING = "\u0300\u0301\u0302\u0303\u0304\u0306\u0307\u0308\u030a\u030b\u030c\u0327"
_ACCENTS = dict(zip(_COMBINING, "`'^~=u.\"rHvc", strict=True))
_NEGATIVE = re.compile(r"-(?=\d)")


def escape(text: str) -> str:
    """Text as ASCII LaTeX. A character that the standard fonts lack is shown by its code point."""
    return "".join(map(_character, unicodedata.normalize("NFC", " ".join(text.split()))))


def _character(character: str) -> str:
    if character in _COMMANDS:
        return _COMMANDS[character]
    if character.isascii() and character.isprintable():
        return character
    parts = unicodedata.normalize("NFD", character)
    letter, mark = parts[0], parts[1:]
    if letter.isascii() and letter.isalpha() and mark in _ACCENTS:
        return f"\\{_ACCENTS[mark]}{{{letter}}}"
    return f"(U+{ord(character):04X})"


def _heading(text: str) -> str:
    return SYMBOL.sub(r"$\1_{\\mathrm{\2}}$", escape(text).replace(r"\_", "_"))


def _cell(text: str) -> str:
    return "$-$" + escape(text[1:]) if _NEGATIVE.match(text) else escape(text)


def _line(cells: Iterable[str]) -> str:
    return " & ".join(cells) + r" \\"


def _head(table: Table) -> list[str]:
    uppers, rules, first = [], [], 1
    for upper, span in table.groups:
        uppers.append(
            _heading(upper) if span == 1 else rf"\multicolumn{{{span}}}{{c}}{{{_heading(upper)}}}"
        )
        rules += [rf"\cmidrule(lr){{{first}-{first + span - 1}}}"] if span > 1 else []
        first += span
    if not table.has_two_tiers:
        return [_line(uppers)]
    return [_line(uppers), *rules, _line(_heading(heading.lower) for heading in table.headings)]


def table_latex(table: Table) -> str:
    """A table float, scaled down if it is wider than the text."""
    sides = "l" * table.label_columns + "r" * (len(table.headings) - table.label_columns)
    caption = " ".join([table.caption, *table.caveats, *table.notes])
    lines = [
        r"% Needs \usepackage{booktabs,graphicx}.",
        r"\begin{table}[htbp]",
        r"\centering\small",
        rf"\caption{{{escape(caption)}}}",
        r"\medskip",
        r"\resizebox{\ifdim\width>\linewidth\linewidth\else\width\fi}{!}{%",
        rf"\begin{{tabular}}{{{sides}}}",
        r"\toprule",
        *_head(table),
        r"\midrule",
        *(_line(map(_cell, row)) for row in table.texts),
        r"\bottomrule",
        r"\end{tabular}}",
        r"\end{table}",
    ]
    return "\n".join(lines) + "\n"


def document(files: Iterable[tuple[int, str]]) -> str:
    """A document that inputs table files, each under its number."""
    lines = [
        r"\documentclass{article}",
        r"\usepackage{booktabs,graphicx}",
        r"\setlength{\textwidth}{6.5in}\setlength{\oddsidemargin}{0in}",
        r"\begin{document}",
        r"\mbox{}",
    ]
    for place, (number, file) in enumerate(files, start=1):
        lines.append(rf"\setcounter{{table}}{{{number - 1}}}\input{{{file}}}")
        # LaTeX can hold only so many floats that wait for a page.
        lines += [r"\clearpage"] if place % 12 == 0 else []
    return "\n".join([*lines, r"\end{document}"]) + "\n"
