"""What a derivation's document is made of, and a draft that collects it."""

from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass, field
from typing import TYPE_CHECKING, Any

from theory.documents.notation import Math, Text, as_text, prose

if TYPE_CHECKING:
    from matplotlib.figure import Figure


@dataclass(frozen=True)
class Section:
    title: str


@dataclass(frozen=True)
class Paragraph:
    text: Text


@dataclass(frozen=True)
class Bullets:
    items: tuple[Text, ...]


@dataclass(frozen=True)
class Step:
    """A numbered sentence, and the equations that it introduces."""

    number: int
    text: Text
    equations: tuple[Math, ...]


@dataclass(frozen=True)
class Table:
    header: tuple[Text, ...]
    rows: tuple[tuple[Text, ...], ...]


@dataclass(frozen=True)
class Picture:
    """``draw`` is called only when a format needs the figure."""

    name: str
    caption: Text
    draw: Callable[[], "Figure"]


Block = Section | Paragraph | Bullets | Step | Table | Picture
SAME: Text = ("the same",)


@dataclass(frozen=True)
class Comparison:
    """A printed result beside the derived one.

    ``agrees`` and ``amended`` are computed. The second says that the claim holds in the narrower form given in
    ``derived``.
    """

    source: str
    subject: str
    printed: Text
    derived: Text
    agrees: bool
    counterexample: Text = ()
    amended: bool = False

    def __post_init__(self) -> None:
        object.__setattr__(self, "agrees", bool(self.agrees))  # SymPy's and NumPy's truth values are not bool


@dataclass
class Draft:
    """A document as it is being written. Sentences are templates for `prose`."""

    blocks: list[Block] = field(default_factory=list)

    def section(self, title: str) -> None:
        self.blocks.append(Section(title))

    def say(self, template: str, *fields: Any) -> None:
        self.blocks.append(Paragraph(prose(template, *fields)))

    def assume(self, *assumptions: str | Text) -> None:
        self.section("Assumptions")
        self.blocks.append(Bullets(tuple(map(_ours, assumptions))))

    def step(self, sentence: str | Text, *equations: Math) -> None:
        number = 1 + sum(isinstance(block, Step) for block in self.blocks)
        self.blocks.append(Step(number, _ours(sentence), equations))

    def table(self, header: Sequence[Any], rows: Iterable[Sequence[Any]]) -> None:
        self.blocks.append(Table(tuple(map(as_text, header)), tuple(tuple(map(as_text, row)) for row in rows)))

    def picture(self, name: str, caption: str | Text, draw: Callable[[], "Figure"]) -> None:
        self.blocks.append(Picture(name, _ours(caption), draw))

    def compare(self, comparisons: Sequence[Comparison]) -> None:
        self.section("Printed against derived")
        same, apart = ([c for c in comparisons if c.agrees == wanted] for wanted in (True, False))
        if apart:
            self.say("These differ.")
            self.table(["Source", "Printed", "Derived"], [(_named(c), c.printed, c.derived) for c in apart])
        if examples := [(f"{_named(c)}. ", *c.counterexample) for c in apart if c.counterexample]:
            self.blocks.append(Bullets(tuple(examples)))
        if same:
            self.say("These agree.")
            rows = [
                (_named(c), c.printed if c.derived in (SAME, c.printed) else (*c.printed, "; ", *c.derived))
                for c in same
            ]
            self.table(["Source", "Printed and derived"], rows)


def _ours(sentence: str | Text) -> Text:
    return prose(sentence) if isinstance(sentence, str) else sentence


def _named(comparison: Comparison) -> str:
    return f"{comparison.source}: {comparison.subject}"
