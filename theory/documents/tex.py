"""A document as LaTeX that pdflatex compiles with its standard packages."""

import unicodedata
from collections.abc import Sequence

from theory.documents.blocks import Block, Bullets, Paragraph, Picture, Section, Step, Table
from theory.documents.notation import GREEK, Text, plain_text

_PREAMBLE = r"""\documentclass[11pt]{article}
\usepackage[margin=25mm]{geometry}
\usepackage{amsmath,array,graphicx,longtable}
\setlength{\parindent}{0pt}
\setlength{\parskip}{6pt}
\setlength{\emergencystretch}{3em}
\setlength{\extrarowheight}{8pt}
% A formula, shrunk if it is wider than the line.
\newsavebox{\formula}
\newcommand{\fit}[1]{\sbox{\formula}{$\displaystyle #1$}%
  \ifdim\wd\formula>\linewidth\resizebox{\linewidth}{!}{\usebox{\formula}}\else\usebox{\formula}\fi}
"""
_LINE = 92  # characters, in a table's type
_SPECIAL = {
    **{mark: f"\\{mark}" for mark in "#$%&{}"},
    **{mark: rf"\texttt{{\char{ord(mark)}}}" for mark in '\\^~_"'},
    **{mark: rf"\ensuremath{{{mark}}}" for mark in "<>|"},
    **{letter: rf"\ensuremath{{\{name}}}" for letter, name in GREEK.items()},
    **{"[": "{[}", "*": "{*}", "–": "--", "×": r"\ensuremath{\times}", "’": "'"},
    **{"ø": r"\o{}", "Ø": r"\O{}", "æ": r"\ae{}", "Æ": r"\AE{}", "ß": r"\ss{}", "ł": r"\l{}", "Ł": r"\L{}"},
}
_ACCENTS = dict(zip("\u0300\u0301\u0302\u0303\u0308\u030a\u030c\u0327", "`'^~\"rvc", strict=True))


def write(title: str, blocks: Sequence[Block], figures: str | None) -> str:
    """``figures`` begins the file name of each figure; with None they are left out."""
    parts = [_PREAMBLE + rf"\title{{{_escaped(title)}}}\author{{}}\date{{}}", r"\begin{document}\maketitle"]
    for block in blocks:
        match block:
            case Section():
                parts.append(rf"\section*{{{_escaped(block.title)}}}")
            case Paragraph():
                parts.append(_text(block.text))
            case Bullets():
                items = "".join(f"\\item {_text(item)}\n" for item in block.items)
                parts.append(f"\\begin{{itemize}}\n{items}\\end{{itemize}}")
            case Step():
                formulas = "".join(f"\n\\[\\fit{{{_ascii(formula.latex)}}}\\]" for formula in block.equations)
                parts.append(rf"\textbf{{{block.number}.}} {_text(block.text)}{formulas}")
            case Table():
                parts.append(_table(block))
            case Picture() if figures is not None:
                image = rf"\includegraphics[width=\linewidth]{{{figures}{block.name}.png}}"
                caption = rf"\small\emph{{Figure.}} {_text(block.caption)}"
                parts.append(f"\\begin{{minipage}}{{\\linewidth}}\n{image}\n\n{caption}\n\\end{{minipage}}")
    return "\n\n".join([*parts, "\\end{document}\n"])


def _table(table: Table) -> str:
    """Each column has room for its longest word, and they share the rest in step with their longest cells."""
    rows = (table.header, *table.rows)
    least, wanted = zip(*map(_needs, zip(*rows, strict=True)), strict=True)
    granted = min(1, max(0, _LINE - sum(least)) / max(sum(wanted) - sum(least), 1))
    needs = [low + granted * (high - low) for low, high in zip(least, wanted, strict=True)]
    widths = (rf"\dimexpr{0.995 * need / max(sum(needs), _LINE):.3f}\linewidth-2\tabcolsep" for need in needs)
    columns = "".join(rf">{{\raggedright\arraybackslash}}p{{{width}}}" for width in widths)
    head, *body = (" & ".join(_text(cell, r"\fit{%s}") for cell in row) + r" \\[6pt]" for row in rows)
    lines = [rf"{{\small\begin{{longtable}}{{{columns}}}", rf"\hline {head} \hline\endhead", *body]
    return "\n".join([*lines, r"\hline\end{longtable}}"])


def _needs(column: Sequence[Text]) -> tuple[int, int]:
    """The least width in characters, padding included, and the width that would need no line breaks."""
    words = (word for cell in column for piece in cell if isinstance(piece, str) for word in _escaped(piece).split())
    least = 5 + min(25, max(map(len, words), default=5))
    return least, max(least, 5 + min(60, max(len(plain_text(cell)) for cell in column)))


def _text(text: Text, formula: str = "$%s$") -> str:
    return "".join(_escaped(piece) if isinstance(piece, str) else formula % _ascii(piece.latex) for piece in text)


def _escaped(text: str) -> str:
    return "".join(map(_character, text))


def _ascii(latex: str) -> str:
    """Other scripts occur in a formula only inside ``\\text``."""
    return "".join(c if c.isascii() else _character(c) for c in latex)


def _character(character: str) -> str:
    """A letter that the standard fonts lack is given by its code point."""
    if character in _SPECIAL or character.isascii():
        return _SPECIAL.get(character, character)
    letter, *accents = list(unicodedata.normalize("NFD", character))
    if letter.isascii() and letter.isalpha() and len(accents) == 1 and accents[0] in _ACCENTS:
        return f"\\{_ACCENTS[accents[0]]}{{{letter}}}"
    return f"(U+{ord(character):04X})"
