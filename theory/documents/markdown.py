"""A document as Markdown, with mathematics between dollar signs."""

import re
from collections.abc import Sequence

from theory.documents.blocks import Block, Bullets, Paragraph, Picture, Section, Step, Table
from theory.documents.notation import Text


def write(title: str, blocks: Sequence[Block], figures: str | None) -> str:
    """``figures`` begins the file name of each figure; with None they are left out."""
    parts = [f"# {_escaped(title)}"]
    for block in blocks:
        match block:
            case Section():
                parts.append(f"## {_escaped(block.title)}")
            case Paragraph():
                parts.append(_text(block.text))
            case Bullets():
                parts.append("\n".join(f"- {_text(item)}" for item in block.items))
            case Step():
                parts.append(f"**{block.number}.** {_text(block.text)}")
                parts += [f"$$\n{formula.latex}\n$$" for formula in block.equations]
            case Table():
                rows = [[_text(cell) for cell in row] for row in (block.header, *block.rows)]
                rows.insert(1, ["---"] * len(block.header))
                parts.append("\n".join(f"| {' | '.join(row)} |" for row in rows))
            case Picture() if figures is not None:
                parts += [f"![{block.name}]({figures}{block.name}.png)", f"*Figure.* {_text(block.caption)}"]
    return "\n\n".join(parts) + "\n"


def _text(text: Text) -> str:
    return "".join(_escaped(piece) if isinstance(piece, str) else f"${piece.latex}$" for piece in text)


def _escaped(text: str) -> str:
    """Character references, which every dialect of Markdown leaves alone."""
    return re.sub(r"[\\`*\[\]<>$|#&{}~]|(?<![^\W_])_|_(?![^\W_])", lambda mark: f"&#{ord(mark[0])};", text)
