"""What a report is made of. All text is plain: the renderers never read it as markup."""

import re
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass
from itertools import pairwise
from numbers import Integral
from typing import TYPE_CHECKING, Literal

import numpy as np

from pvassay_platform.reports.formatting import DASH, format_number

if TYPE_CHECKING:
    from matplotlib.figure import Figure

Tone = Literal["good", "bad", "warn", "neutral"]
Cell = str | int | float | None

TONE_COLORS: dict[Tone, tuple[str, str]] = {  # ink, background
    "good": ("#14623c", "#eaf6ef"),
    "bad": ("#a32014", "#fcefed"),
    "warn": ("#7d5200", "#fdf5e1"),
    "neutral": ("#1d3f5e", "#eef3f8"),
}

_UNPRINTABLE = re.compile("[\x00-\x08\x0b-\x1f\x7f-\x9f\ud800-\udfff\u202a-\u202e\u2066-\u2069]")
_FIGURE = re.compile(r"[<>≤≥±]?\s?[-+−]?\d[\d,]*(\.\d+)?(e[-+−]?\d+)?(\s?[%°]|\s?[^\s\d:-]{1,6})?")


def cell_text(value: Cell) -> str:
    """Return a value as it is printed: None as a dash, and a float to six significant digits."""
    if isinstance(value, str):
        return _UNPRINTABLE.sub("\ufffd", value.replace("\r\n", "\n"))
    if isinstance(value, bool | np.bool_):
        return "yes" if value else "no"
    if value is None or isinstance(value, Integral | int | float | np.floating):
        return format_number(value)
    return cell_text(str(value))


@dataclass(frozen=True)
class Verdict:
    """The finding, set off in a box. The headline must say it in words, since color may be lost."""

    headline: str
    detail: str = ""
    tone: Tone = "neutral"


@dataclass(frozen=True)
class Heading:
    """The title of a section, or with level 2 of a subsection."""

    text: str
    level: Literal[1, 2] = 1


@dataclass(frozen=True)
class Paragraph:
    """Running text."""

    text: str


@dataclass(frozen=True)
class Bullets:
    """A list of remarks."""

    items: Sequence[str]


@dataclass(frozen=True)
class Facts:
    """Labeled values, as pairs or as a mapping."""

    items: Sequence[tuple[str, Cell]] | Mapping[str, Cell]

    def texts(self) -> list[tuple[str, str]]:
        """Return the pairs as they are printed."""
        pairs = self.items.items() if isinstance(self.items, Mapping) else self.items
        return [(cell_text(label), cell_text(value)) for label, value in pairs]


@dataclass(frozen=True)
class Table:
    """Rows under a header. Columns of numbers, formatted or not, are aligned right."""

    columns: Sequence[str]
    rows: Sequence[Sequence[Cell]]
    caption: str = ""

    def __post_init__(self) -> None:
        if not self.columns or any(len(row) != len(self.columns) for row in self.rows):
            raise ValueError(f"each row needs one cell for each of the columns {list(self.columns)}")

    def texts(self) -> list[list[str]]:
        """Return the rows as they are printed."""
        return [[cell_text(cell) for cell in row] for row in self.rows]

    def numeric(self) -> list[bool]:
        """Say for each column whether it holds numbers only, with or without a unit."""
        rows = self.texts()
        filled = ([row[i] for row in rows if row[i] not in ("", DASH)] for i in range(len(self.columns)))
        return [bool(cells) and all(map(_FIGURE.fullmatch, cells)) for cells in filled]

    def after_numbers(self) -> list[bool]:
        """Say for each column whether it is text right after numbers, which it would run into."""
        return [before and not own for before, own in pairwise([False, *self.numeric()])]


@dataclass(frozen=True)
class Plot:
    """A figure. ``draw`` gets an empty matplotlib Figure, as wide as the text and ``height`` inches tall."""

    draw: Callable[["Figure"], object]
    caption: str = ""
    height: float = 3.2


Block = Verdict | Heading | Paragraph | Bullets | Facts | Table | Plot


@dataclass(frozen=True)
class Report:
    """A document. Tables and plots that have a caption are numbered."""

    title: str
    subtitle: str = ""
    blocks: Sequence[Block] = ()

    def labeled_blocks(self) -> list[tuple[Block, str]]:
        """Pair each block with a label such as "Figure 2", or with an empty one."""
        counts = {"Table": 0, "Figure": 0}
        labeled: list[tuple[Block, str]] = []
        for block in self.blocks:
            label = ""
            if isinstance(block, Table | Plot) and block.caption:
                kind = "Table" if isinstance(block, Table) else "Figure"
                counts[kind] += 1
                label = f"{kind} {counts[kind]}"
            labeled.append((block, label))
        return labeled
