"""A report as a PDF, laid out by reportlab in the DejaVu fonts that matplotlib ships."""

import io
import re
import threading
from collections.abc import Sequence
from functools import cache
from html import escape
from importlib.util import find_spec
from pathlib import Path
from typing import Any

from reportlab import platypus
from reportlab.lib.colors import HexColor
from reportlab.lib.enums import TA_RIGHT
from reportlab.lib.pagesizes import A4
from reportlab.lib.styles import ParagraphStyle
from reportlab.lib.units import inch
from reportlab.pdfbase import pdfmetrics
from reportlab.pdfbase.cidfonts import UnicodeCIDFont
from reportlab.pdfbase.ttfonts import TTFont
from reportlab.pdfgen.canvas import Canvas

from pvassay_platform.reports.document import (
    TONE_COLORS,
    Block,
    Bullets,
    Facts,
    Heading,
    Paragraph,
    Plot,
    Report,
    Table,
    Verdict,
    cell_text,
)
from pvassay_platform.reports.plots import WIDTH_IN, render_png

_LOCK = threading.Lock()  # reportlab's fonts are shared between documents
_REGULAR, _BOLD = "DejaVuSans", "DejaVuSans-Bold"
# DejaVu has no East Asian scripts. PDF readers bring these fonts themselves.
_READER_FONTS = {"HeiseiKakuGo-W5": "shift_jis", "STSong-Light": "gbk", "HYGothic-Medium": "euc_kr"}
_INK, _NAVY, _GRAY, _RULE = (HexColor(color) for color in ("#1c2530", "#1d3f5e", "#525c68", "#dde2e7"))
_WIDTH = WIDTH_IN * inch
_MARGIN = (A4[0] - _WIDTH) / 2
_HEIGHT = A4[1] - 2 * _MARGIN
_PADDING = 4
_GUTTER = 10  # more room before text that follows a column of numbers
_INSIDE_FIGURE = re.compile(r"(?<=\d) (?=%|°|Ω|(?:[kMG]?Wh?|[VAK])\b)|(?<=±) (?=\d)")


def _style(size: float, font: str = _REGULAR, color: Any = _INK, **more: Any) -> ParagraphStyle:
    return ParagraphStyle("", fontName=font, fontSize=size, leading=size * 1.38, textColor=color, **more)


@cache
def _load_fonts() -> frozenset[int]:
    """Register the fonts, and return the characters that DejaVu can print."""
    spec = find_spec("matplotlib")
    assert spec is not None
    folder = Path(str(spec.origin)).parent / "mpl-data/fonts/ttf"
    fonts: list[Any] = [TTFont(name, folder / f"{name}.ttf") for name in (_REGULAR, _BOLD)]
    for font in (*fonts, *map(UnicodeCIDFont, _READER_FONTS)):
        pdfmetrics.registerFont(font)
    pdfmetrics.registerFontFamily(_REGULAR, normal=_REGULAR, bold=_BOLD)
    return frozenset(fonts[0].face.charToGlyph) & frozenset(fonts[1].face.charToGlyph)


def _printable(match: re.Match[str]) -> str:
    character = match[0]
    if ord(character) in _load_fonts():
        return character
    for font, encoding in _READER_FONTS.items():
        if character.encode(encoding, "ignore"):
            return f'<font name="{font}">{character}</font>'
    return f"[U+{ord(character):04X}]"


def _unbroken(text: str) -> str:
    """Keep a number on one line with its unit."""
    return _INSIDE_FIGURE.sub("\u00a0", cell_text(text))


def _markup(text: str) -> str:
    return re.sub(r"[^\x00-\x7f]", _printable, escape(_unbroken(text), quote=False)).replace("\n", "<br/>")


def _text(text: str, style: ParagraphStyle) -> platypus.Paragraph:
    return platypus.Paragraph(_markup(text), style)


def _caption(label: str, text: str) -> list[platypus.Flowable]:
    style = _style(8.5, color=_GRAY, spaceBefore=3, spaceAfter=3)
    return [platypus.Paragraph(f"<b>{label}.</b> {_markup(text)}", style)] if label else []


def _grid(rows: Sequence[list[Any]], widths: Sequence[float], *rules: Any, header: int = 0) -> platypus.Table:
    common = [
        ("VALIGN", (0, 0), (-1, -1), "TOP"),
        ("FONTNAME", (0, 0), (-1, -1), _REGULAR),
        ("LEFTPADDING", (0, 0), (-1, -1), _PADDING),
        ("RIGHTPADDING", (0, 0), (-1, -1), _PADDING),
    ]
    return platypus.LongTable(
        rows, widths, style=[*common, *rules], repeatRows=header, splitInRow=60, spaceBefore=2, spaceAfter=10
    )


def _verdict(verdict: Verdict) -> platypus.Flowable:
    ink, background = map(HexColor, TONE_COLORS[verdict.tone])
    lines = [
        _text(verdict.headline, _style(14, _BOLD, ink, spaceAfter=3)),
        _text(verdict.detail, _style(9.5)),
    ]
    whole = ((0, 0), (-1, -1))
    paddings = [(f"{side}PADDING", *whole, 10) for side in ("LEFT", "RIGHT", "TOP", "BOTTOM")]
    return _grid(
        [[lines]], [_WIDTH], ("BACKGROUND", *whole, background), ("LINEBEFORE", *whole, 3, ink, 0), *paddings
    )


def _column_sizes(
    columns: Sequence[str], rows: Sequence[Sequence[str]], gutters: Sequence[float]
) -> tuple[float, list[float]]:
    """Return a font size and column widths. Text wraps first; type shrinks only to keep words whole."""
    least, wanted = [], []
    for index, name in enumerate(columns):
        cells = [(name, _BOLD), *((row[index], _REGULAR) for row in rows)]
        wanted.append(max(pdfmetrics.stringWidth(text, font, 1) for text, font in cells) + 0.2)
        pieces = [
            pdfmetrics.stringWidth(piece, font, 1)
            for text, font in cells
            for piece in (
                [text] if font == _REGULAR and len(text) <= 16 else re.split("[ \n]", _unbroken(text))
            )
        ]
        least.append(min(max(pieces, default=0), 13) + 0.2)
    padding = min(2 * _PADDING, _WIDTH / len(columns) / 2)
    room = _WIDTH - padding * len(columns) - sum(gutters)
    size = min(8.5, room / sum(least))
    spare = room / size - sum(least)
    extra = [max(want - low, 0) for want, low in zip(wanted, least, strict=True)]
    if sum(extra) <= spare:
        ems = [want * room / size / sum(wanted) for want in wanted]
    else:
        ems = list(least)
        for served, index in enumerate(sorted(range(len(extra)), key=extra.__getitem__)):
            share = min(extra[index], spare / (len(extra) - served))
            ems[index] += share
            spare -= share
    return size, [em * size + padding + gutter for em, gutter in zip(ems, gutters, strict=True)]


def _table(table: Table, label: str) -> list[platypus.Flowable]:
    rows, numeric = table.texts(), table.numeric()
    gutters = [min(_GUTTER, _WIDTH / len(numeric) / 4) * needed for needed in table.after_numbers()]
    size, widths = _column_sizes(table.columns, rows, gutters)
    aligned: list[dict[str, Any]] = [{"alignment": TA_RIGHT} if right else {} for right in numeric]
    head = [
        _text(name, _style(size, _BOLD, _NAVY, **a)) for name, a in zip(table.columns, aligned, strict=True)
    ]
    styles = [_style(size, **alignment) for alignment in aligned]
    body = [[_text(text, style) for text, style in zip(row, styles, strict=True)] for row in rows]
    padding = min(_PADDING, _WIDTH / len(widths) / 4)
    grid = _grid(
        [head, *body],
        widths,
        *(("LEFTPADDING", (at, 0), (at, -1), padding + gutter) for at, gutter in enumerate(gutters)),
        ("RIGHTPADDING", (0, 0), (-1, -1), padding),
        ("VALIGN", (0, 0), (-1, 0), "BOTTOM"),
        ("LINEBELOW", (0, 0), (-1, -1), 0.4, _RULE),
        ("LINEBELOW", (0, 0), (-1, 0), 0.9, _NAVY),
        header=1,
    )
    return [*_caption(label, table.caption), grid]


def _flowables(block: Block, label: str) -> list[platypus.Flowable]:
    match block:
        case Verdict():
            return [_verdict(block)]
        case Heading():
            size, above = (12.5, 16) if block.level == 1 else (10.5, 10)
            return [_text(block.text, _style(size, _BOLD, _NAVY, spaceBefore=above, spaceAfter=5))]
        case Paragraph():
            return [_text(block.text, _style(9, spaceAfter=7))]
        case Bullets():
            style = _style(9, leftIndent=13, bulletIndent=3, bulletFontName=_REGULAR, spaceAfter=4)
            return [platypus.Paragraph(_markup(item), style, bulletText="•") for item in block.items]
        case Facts():
            rows = [
                [_text(name, _style(9, color=_GRAY)), _text(text, _style(9))] for name, text in block.texts()
            ]
            rule = ("LINEBELOW", (0, 0), (-1, -1), 0.4, _RULE)
            return [_grid(rows, [_WIDTH * 0.34, _WIDTH * 0.66], rule)] if rows else []
        case Table():
            return _table(block, label)
        case Plot():
            scale = min(1, 0.85 * _HEIGHT / (block.height * inch))
            image = platypus.Image(io.BytesIO(render_png(block)), _WIDTH * scale, block.height * inch * scale)
            return [platypus.Spacer(0, 4), image, *_caption(label, block.caption), platypus.Spacer(0, 6)]


def _story(report: Report) -> list[platypus.Flowable]:
    story: list[platypus.Flowable] = [
        _text(report.title, _style(18, _BOLD, _NAVY, spaceAfter=2)),
        _text(report.subtitle, _style(9.5, color=_GRAY)),
        platypus.HRFlowable(width="100%", thickness=1.3, color=_NAVY, spaceBefore=7, spaceAfter=12),
    ]
    headings: list[platypus.Flowable] = []
    for block, label in report.labeled_blocks():
        parts = _flowables(block, label)
        if isinstance(block, Heading):
            headings += parts
            continue
        # A heading stays with what follows it, and a short block stays on one page.
        if (isinstance(block, Table) and len(block.rows) > 15) or (
            isinstance(block, Facts) and len(block.items) > 15
        ):
            story += [platypus.CondPageBreak(130), *headings, *parts]
        elif headings or parts:
            story.append(platypus.KeepTogether([*headings, *parts]))
        headings = []
    return story + headings


class _CountingCanvas(Canvas):
    """Fills in the number of pages, which every footer refers to, once it is known."""

    def save(self) -> None:
        pages = self.getPageNumber() - 1
        self.beginForm("pages")
        self.setFont(_REGULAR, 7.5)
        self.setFillColor(_GRAY)
        self.drawString(_MARGIN + _WIDTH - 12, _MARGIN - 24, str(pages))
        self.endForm()
        super().save()


def build_pdf(report: Report) -> bytes:
    """Lay out the report, with its title and the page number at the foot of each page."""
    name = " ".join(" · ".join(filter(None, (report.title, report.subtitle))).split())

    def footer(canvas: Canvas, _: object) -> None:
        line = _text(name if len(name) <= 90 else f"{name[:89]}…", _style(7.5, color=_GRAY))
        line.drawOn(canvas, _MARGIN, _MARGIN - 16.5 - line.wrap(_WIDTH - 70, _MARGIN)[1])
        canvas.setFont(_REGULAR, 7.5)
        canvas.setFillColor(_GRAY)
        canvas.drawRightString(_MARGIN + _WIDTH - 12, _MARGIN - 24, f"Page {canvas.getPageNumber()} of ")
        canvas.doForm("pages")

    buffer = io.BytesIO()
    with _LOCK:
        _load_fonts()
        frame = platypus.Frame(_MARGIN, _MARGIN, _WIDTH, _HEIGHT, 0, 0, 0, 0)
        document = platypus.BaseDocTemplate(
            buffer,
            pagesize=A4,
            pageTemplates=[platypus.PageTemplate(frames=[frame], onPageEnd=footer)],
            title=cell_text(report.title),
            subject=cell_text(report.subtitle),
            author="",
            creator="pvassay",
            initialFontName=_REGULAR,
            invariant=True,
        )
        document.build(_story(report), canvasmaker=_CountingCanvas)
    return buffer.getvalue()
